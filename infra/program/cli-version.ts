import { execFile } from "node:child_process";
import { promisify } from "node:util";

/** A release of Pulumi 3 that has the built-in `Stash`, in which `lastingSecret` keeps its value. */
const OLDEST_MINOR = 214;

/**
 * An older CLI would stop halfway, at a resource type that it does not know. It also predates Pulumi's own ways to
 * require a version, so the command is asked. Where there is none to ask, the program goes on.
 */
export async function cliProblem(env: NodeJS.ProcessEnv): Promise<string | undefined> {
  const options = { env: { ...env, PULUMI_SKIP_UPDATE_CHECK: "true" }, timeout: 10_000 };
  const { stdout } = await promisify(execFile)("pulumi", ["version"], options).catch(() => ({ stdout: "" }));
  const [version, minor] = /^v?3\.(\d+)\S*/.exec(stdout) ?? [];
  if (!version || Number(minor) >= OLDEST_MINOR) return undefined;
  return `The Pulumi CLI is ${version}, and this stack needs 3.${OLDEST_MINOR} or later: https://www.pulumi.com/docs/install/`;
}
