name: watchpost
description: The mail path of Watchpost's alerts on Amazon SES
# Node runs the TypeScript source itself, so there is no build to go stale. The flag is for Node 22.6 to 22.17.
main: infra/index.ts
runtime:
  name: nodejs
  options:
    typescript: false
    nodeargs: --experimental-strip-types
# Keys are checked by infra/config/read.ts and described in docs/stack.md. Declaring one here would make it mandatory.
