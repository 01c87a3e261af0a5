// Builds the command line. Node spends most of a start on finding and linking modules, so ours are joined into a few
// files. What is imported on demand stays on demand, and the dependencies stay where npm can update them.
import { cpSync, rmSync } from "node:fs";
import { build } from "esbuild";

// One directory for all of it: the code finds the worker and the assets beside itself.
const outdir = "dist/service/cli";

rmSync("dist", { recursive: true, force: true });
await build({
  entryPoints: { main: "service/cli/main.ts", worker: "service/conditions/worker.ts" },
  outdir,
  bundle: true,
  splitting: true,
  packages: "external",
  format: "esm",
  platform: "node",
  target: "node20.19",
});
cpSync("service/web/assets", `${outdir}/assets`, { recursive: true });
