name: watchpost
description: The mail path of Watchpost's alerts on Amazon SES
# Node runs the TypeScript source itself, so there is no build to go stale.
main: infra/main.js
runtime:
  name: nodejs
  options:
    typescript: false
# Keys are checked by infra/config/read.ts and described in docs/reference/stack.md. Declaring one here would make it mandatory.
