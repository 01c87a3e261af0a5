// Stack config lives in a file, and the state in a backend. Where the two disagree, an update would delete live keys and mail.
import * as pulumi from "@pulumi/pulumi";
import type { StackConfig } from "../config/stack-config.ts";

/** What cannot change without deleting what the stack has made. */
export interface Home {
  domain: string;
  region: string;
  ownsIdentity: boolean;
}

const addressOf = ({ domain, region }: Pick<Home, "domain" | "region">) => `${domain}@${region}`;
/** It names the whole of the new home, so one that is left in the file confirms no later move. */
const confirmationOf = (home: Home) => addressOf(home) + (home.ownsIdentity ? "" : "/existing-identity");

/** Stops the program if the config would move the stack, unless `confirmMove` names where to. */
export async function stayHome(config: StackConfig): Promise<void> {
  const wanted = { domain: config.domain, region: config.region, ownsIdentity: !config.existingIdentity };
  const isConfirmed = config.confirmMove === confirmationOf(wanted);
  const first = isConfirmed ? wanted : ((await homeInOutputs()) ?? wanted);
  const keeping = isConfirmed ? { replaceOnChanges: ["input"] } : { ignoreChanges: ["input"] };
  const { output } = new pulumi.Stash("home", { input: first }, keeping);
  // Unlike `apply`, this also resolves for a value that a preview does not know.
  const kept = await (output as unknown as { promise(): Promise<Home | undefined> }).promise();
  const problem = !isConfirmed && moveProblem(kept ?? first, wanted, pulumi.getStack());
  if (problem) throw new pulumi.RunError(problem);
}

/** For a stack that was last updated before it had the stash. */
async function homeInOutputs(): Promise<Home | undefined> {
  const ask = async () => {
    const name = `${pulumi.getOrganization()}/${pulumi.getProject()}/${pulumi.getStack()}`;
    return pulumi.runtime.invoke("pulumi:pulumi:readStackOutputs", { name }, { async: true });
  };
  const read = await ask().catch(() => {});
  const { domain, region } = pulumi.runtime.unwrapRpcSecret(read?.outputs) ?? {};
  return typeof domain === "string" && typeof region === "string" ? { domain, region, ownsIdentity: true } : undefined;
}

export function moveProblem(state: Home, wanted: Home, stack: string): string | undefined {
  const confirm = `pulumi config set confirmMove ${confirmationOf(wanted)}`;
  if (addressOf(state) !== addressOf(wanted)) {
    return [
      `This stack sends as ${state.domain} in ${state.region}, and its config now says ${wanted.domain} in ${wanted.region}. ` +
        "An update would delete its identity, and with another region its keys and received mail. Nothing has been changed.",
      `In a fresh clone, get the stack's whole config back with: pulumi config refresh. Then commit Pulumi.${stack}.yaml.`,
      `To move it on purpose: ${confirm}`,
    ].join("\n");
  }
  if (state.ownsIdentity === wanted.ownsIdentity) return undefined;
  if (wanted.ownsIdentity) {
    return `This stack has left the identity ${state.domain} to others so far. In a fresh clone: pulumi config refresh. To have it make its own: ${confirm}`;
  }
  return (
    `This stack owns the identity ${state.domain}, and with existingIdentity an update would delete it. First release the ` +
    `identity, its MAIL FROM and their records with pulumi state delete, as docs/reference/stack.md says. Then: ${confirm}`
  );
}
