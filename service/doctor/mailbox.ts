import type { Finding } from "../base/finding.ts";
import type { Scope } from "../net/deadline.ts";
import type { Setup } from "./setup.ts";

export async function diagnoseMailbox(_setup: Setup, _scope: Scope): Promise<Finding[]> {
  return [];
}
