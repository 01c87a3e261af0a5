import { randomUUID } from "node:crypto";
import { basename, dirname, join } from "node:path";
import * as pulumi from "@pulumi/pulumi";
import fs from "fs-extra";
import { messageOf } from "../../service/base/errors.ts";
import { SECRET_FILES, type SecretKey, SECRETS_SUBDIR } from "../../service/base/secret-files.ts";
import { KUBERNETES_SECRETS, kustomization } from "./kubernetes.ts";

export type SecretValues = Partial<Record<SecretKey, pulumi.Input<string>>>;
export type KubernetesSecrets = Record<keyof typeof KUBERNETES_SECRETS, pulumi.Input<string>>;

/** Content by relative path. A file without content belongs to a feature that is off. */
type Files = [path: string, content: string | undefined][];

/**
 * Writes what `watchpost run --secrets <directory>` reads, on every update and never in a preview. With `kubernetes`,
 * the directory is also a kustomization that generates the deployment's Secrets.
 * This is not a resource: one that is already in the state would write nothing in a fresh clone.
 */
export function writeSecretFiles(directory: string, values: SecretValues, kubernetes?: KubernetesSecrets): void {
  if (pulumi.runtime.isDryRun()) return;
  pulumi.output({ aws: values, cluster: kubernetes }).apply(async ({ aws, cluster }) => {
    const files: Files = Object.entries(SECRET_FILES).map(([key, name]) => [
      `${SECRETS_SUBDIR}/${name}`,
      aws[key as SecretKey],
    ]);
    if (cluster) {
      const awsPaths = files.filter(([, content]) => content !== undefined).map(([path]) => path);
      files.push(
        [KUBERNETES_SECRETS.adminToken.path, cluster.adminToken],
        [KUBERNETES_SECRETS.databasePassword.path, cluster.databasePassword],
        ["kustomization.yaml", kustomization(awsPaths)],
      );
    }
    await replaceFiles(directory, files).catch((error: unknown) => {
      throw new pulumi.RunError(
        `Cannot write ${directory}: ${messageOf(error)}. The credentials are safe in the state: fix this and run pulumi up again.`,
      );
    });
  });
}

/** Writes every file before it renames any, so that a full disk cannot leave a new username with an old password. */
async function replaceFiles(directory: string, files: Files): Promise<void> {
  for (const subdirectory of new Set(files.map(([path]) => dirname(path)))) {
    await fs.ensureDir(join(directory, subdirectory), 0o700);
    if (subdirectory !== ".") await fs.chmod(join(directory, subdirectory), 0o700);
  }
  // Beside its target, since a rename cannot cross a mount.
  const suffix = randomUUID();
  const draftOf = (path: string) => join(directory, dirname(path), `.${basename(path)}.${suffix}`);
  try {
    for (const [path, content] of files) {
      if (content !== undefined) await fs.writeFile(draftOf(path), content, { mode: 0o600, flush: true });
    }
    for (const [path, content] of files) {
      const target = join(directory, path);
      await (content === undefined ? fs.remove(target) : fs.rename(draftOf(path), target));
    }
  } finally {
    await Promise.all(files.map(([path]) => fs.remove(draftOf(path))));
  }
}
