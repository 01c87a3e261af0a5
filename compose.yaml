# Everything here is reachable from this machine only. docs/guides/server.md has the steps for a server.
#
#   docker compose up -d watchpost mailhog   # Watchpost on ./config; its mail is at http://127.0.0.1:8025
#   docker compose up -d                     # only MailHog and PostgreSQL, for `npm run dev` or `watchpost run`:
#
#   export SMTP_URL=smtp://127.0.0.1:1025 MAIL_FROM=watchpost@example.com
#   export DATABASE_URL=postgres://watchpost:local-only@127.0.0.1:5432/watchpost
services:
  watchpost:
    profiles: [watchpost]
    build: .
    image: watchpost:local
    restart: unless-stopped
    stop_grace_period: 30s
    env_file:
      - { path: .env, required: false }
    environment:
      WATCHPOST_TOKEN: ${WATCHPOST_TOKEN:-local-only-admin-token}
      SMTP_URL: ${SMTP_URL:-smtp://mailhog:1025}
      MAIL_FROM: ${MAIL_FROM:-watchpost@example.com}
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      - ./config:/etc/watchpost:ro
      - watchpost:/var/lib/watchpost/data
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    sysctls:
      net.ipv4.ping_group_range: 1000 1000 # for the ping check; leave it out with network_mode: host

  mailhog:
    image: mailhog/mailhog:v1.0.1
    platform: linux/amd64 # the only one it is published for
    ports:
      - 127.0.0.1:1025:1025
      - 127.0.0.1:8025:8025

  postgres:
    image: postgres:18-alpine
    environment:
      POSTGRES_USER: watchpost
      POSTGRES_PASSWORD: local-only
    ports:
      - 127.0.0.1:5432:5432
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      test: [CMD, pg_isready, --username, watchpost]
      interval: 5s

volumes:
  watchpost:
  postgres:
