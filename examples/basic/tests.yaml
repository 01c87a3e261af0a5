# yaml-language-server: $schema=../../config.schema.json
#
# Try it: SITE_URL=https://your.site watchpost check --config examples/basic

defaults:
  every: 1m
  tags: [web]
  actions: [oncall, journal]

tests:
  - name: home
    title: Front page
    description: Start here if several tests fail.
    every: 30s
    url: ${SITE_URL:-http://127.0.0.1:3000}/

  - name: api
    failAfter: 3
    dependsOn: [home]
    url: ${SITE_URL:-http://127.0.0.1:3000}/health
    expect:
      status: 200
      durationMs: { lt: 800 }
      body:
        json:
          $.status: ok
          $.queue.depth: { lt: 100 }
    actions:
      - journal
      - { action: oncall, after: 5m }

  - name: sitemap
    cron: "0 7 * * mon-fri"
    timezone: Europe/Berlin
    failAfter: 1
    remindEvery: never
    url: ${SITE_URL:-http://127.0.0.1:3000}/sitemap.xml
    expect:
      body: { contains: "<urlset" }
