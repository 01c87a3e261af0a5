// Loaded before every test file. One cache for all of them, and for the processes that they start, halves each start's CPU.
import { enableCompileCache } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const NODE_COMPILE_CACHE = join(tmpdir(), `watchpost-compile-cache-${process.getuid()}`);

enableCompileCache(NODE_COMPILE_CACHE);
