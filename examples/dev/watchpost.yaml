# What `watchpost dev` runs. It sets SHOP_URL to its example shop.
tests:
  - name: shop
    public: true
    description: The shop's health endpoint
    every: 2s
    offset: 0s
    timeout: 1s
    failAfter: 2
    flapping: false # so that every break and mend gets its mail
    tags: [web]
    checks:
      - type: http
        url: ${SHOP_URL:-http://127.0.0.1:8081}/health
        expect:
          status: 200
          body:
            json:
              $.status: ok
              $.queue.depth: { lt: 100 }
              $.workers: { length: { gte: 2 } }
    actions: [oncall]

  - name: front-page
    title: Front page
    public: true
    every: 5s
    timeout: 2s
    tags: [web]
    checks:
      - type: http
        url: ${SHOP_URL:-http://127.0.0.1:8081}/
        expect:
          headers: { content-type: { contains: html } }
          body: { contains: Example shop }
    actions: [oncall]

  # These always pass. They fill the status page, with a past that `watchpost dev` makes up.
  - { name: search, title: Search, public: true, every: 10s, tags: [web], checks: [{ type: succeed }] }
  - { name: payments, title: Payments, public: true, every: 10s, tags: [orders], checks: [{ type: succeed }] }
  - { name: order-mail, title: Order mail, public: true, every: 10s, tags: [orders], checks: [{ type: succeed }] }

maintenance:
  - { name: reindex, tests: [search], days: sun, from: "02:00", to: "03:00" }

statusPage:
  title: Example shop status
  description: This is an example. The states are live, but the history and the notices are made up.
  logo: ${SHOP_URL:-http://127.0.0.1:8081}/logo.svg
  links:
    - { name: Shop, url: "${SHOP_URL:-http://127.0.0.1:8081}/" }
    - { name: Support, url: "mailto:support@example.com" }
  groups:
    - { name: Website, tags: [web] }
    - { name: Orders, tags: [orders] }

actions:
  - name: oncall
    type: email
    to: On call <oncall@example.com>
    fallback: backup
    # The defaults, 10s and 1m, gather a storm into one message. Here you are waiting for it.
    groupWait: 0s
    groupInterval: 0s

  # Gets the alerts that cannot reach the on-call address.
  - name: backup
    type: email
    to: Backup <backup@example.com>
    groupWait: 0s
    groupInterval: 0s
