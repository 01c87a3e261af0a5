import { randomBytes } from "node:crypto";
import * as pulumi from "@pulumi/pulumi";
import { stringify } from "yaml";

/** The Secrets beside `watchpost-aws`, each with one key. */
export const KUBERNETES_SECRETS = {
  adminToken: { name: "watchpost-admin", key: "WATCHPOST_TOKEN", path: "kubernetes/WATCHPOST_TOKEN.secret" },
  databasePassword: {
    name: "watchpost-database",
    key: "POSTGRES_PASSWORD",
    path: "kubernetes/POSTGRES_PASSWORD.secret",
  },
} as const;

/** A URL-safe secret that is drawn once and then read from the state. A stash is built into Pulumi: it needs no plugin. */
export function lastingSecret(name: string, opts?: pulumi.CustomResourceOptions): pulumi.Output<string> {
  const drawn = randomBytes(24).toString("hex");
  // A plan that a preview saves would hold another draw than the update makes, and `up --plan` would refuse that.
  const input = pulumi.runtime.isDryRun() ? pulumi.unknown : drawn;
  const stash = new pulumi.Stash(
    name,
    { input: pulumi.secret(input) },
    { ...opts, ignoreChanges: ["input"], additionalSecretOutputs: ["input", "output"] },
  );
  // Under setMocks a stash has no output.
  return pulumi.secret(stash.output.apply((kept?: string) => kept ?? drawn));
}

/** Kustomize takes no globs, and no files from outside a kustomization's directory, so this one sits beside them. */
export function kustomization(awsPaths: string[]): string {
  const secretGenerator = [
    { name: "watchpost-aws", files: awsPaths },
    ...Object.values(KUBERNETES_SECRETS).map(({ name, key, path }) => ({ name, files: [`${key}=${path}`] })),
  ];
  const document = { apiVersion: "kustomize.config.k8s.io/v1beta1", kind: "Kustomization", secretGenerator };
  return `# Written by \`pulumi up\`, which replaces any edits.\n${stringify(document)}`;
}
