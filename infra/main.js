// Pulumi starts here, with whichever Node is on the path. One before 22.18 cannot run TypeScript by itself.
import { register } from "node:module";

if (!process.features.typescript) register("./strip-types.js", import.meta.url);

export default async function main() {
  const { default: program } = await import("./index.ts");
  return program();
}
