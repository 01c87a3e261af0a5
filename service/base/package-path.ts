import { fileURLToPath } from "node:url";

// The built file lies one level deeper, under dist/.
const root = new URL(import.meta.url.endsWith(".ts") ? "../../" : "../../../", import.meta.url);

/** The absolute path of a file that ships with the package, such as `examples/dev`. */
export function packagePath(relative: string): string {
  return fileURLToPath(new URL(relative, root));
}
