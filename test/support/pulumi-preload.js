// The SDK maps a stack trace to source lines for every resource, which takes a third of a run and which no test reads.
import { createRequire } from "node:module";

createRequire(import.meta.resolve("@pulumi/pulumi"))("source-map-support").install = () => {};
