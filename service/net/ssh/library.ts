import { createRequire } from "node:module";

const require = createRequire(import.meta.url);

/** Loaded only when a configuration uses SSH, and synchronously because validation is. */
export function ssh2(): typeof import("ssh2") {
  return require("ssh2");
}
