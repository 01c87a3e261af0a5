import { readFile } from "node:fs/promises";
import ts from "typescript";

const compilerOptions = { module: "esnext", target: "es2022", verbatimModuleSyntax: true };

/** Node's hook for loading a module. */
export async function load(url, context, next) {
  if (!url.endsWith(".ts")) return next(url, context);
  const { outputText } = ts.transpileModule(await readFile(new URL(url), "utf8"), { compilerOptions });
  return { format: "module", source: outputText, shortCircuit: true };
}
