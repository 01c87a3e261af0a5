import { readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { codeOf, messageOf, UserError } from "../base/errors.ts";
import { registerSecret } from "../base/redact.ts";
import { SECRET_FILES, type SecretKey, SECRETS_SUBDIR } from "../base/secret-files.ts";
import { decodeText } from "../base/text.ts";

/** A value, and the file or variable to name when something is wrong with it. */
export interface Setting {
  value: string;
  source: string;
}

export interface Secrets {
  optional(key: SecretKey): Promise<Setting | undefined>;
  required(key: SecretKey): Promise<Setting>;
}

export type Env = Record<string, string | undefined>;

/** An empty variable counts as unset. */
export function variableIn(env: Env, source: string): Setting | undefined {
  const value = env[source]?.trim();
  return value ? { value, source } : undefined;
}

const FIX = "`pulumi up` writes it";

/** The files of a `--secrets` directory. Those that end in `.secret` are hidden from all output once read. */
export async function openSecrets(dir: string): Promise<Secrets> {
  if (!(await isDirectory(dir))) {
    throw new UserError(`--secrets ${dir} is not a directory; give secrets/<stack>, which \`pulumi up\` writes`);
  }
  // A Kubernetes Secret is mounted flat, and people point at aws/ itself.
  const nested = join(dir, SECRETS_SUBDIR);
  const flat = !(await isDirectory(nested)) && (await readValue(join(dir, SECRET_FILES.username))) !== undefined;
  const pathOf = (key: SecretKey) => join(flat ? dir : nested, SECRET_FILES[key]);

  async function optional(key: SecretKey) {
    const source = pathOf(key);
    const value = await readValue(source);
    if (!value) return undefined;
    if (source.endsWith(".secret")) registerSecret(value);
    return { value, source };
  }
  async function required(key: SecretKey) {
    const setting = await optional(key);
    if (!setting)
      throw new UserError(`${pathOf(key)} is missing or empty; ${FIX}, and --secrets names secrets/<stack>`);
    return setting;
  }
  return { optional, required };
}

async function isDirectory(path: string): Promise<boolean> {
  try {
    return (await stat(path)).isDirectory();
  } catch (error) {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return false;
    throw new UserError(`cannot read ${path}: ${messageOf(error)}`);
  }
}

async function readValue(path: string): Promise<string | undefined> {
  try {
    return decodeText(await readFile(path)).trim();
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw new UserError(`cannot read ${path}: ${messageOf(error)}`);
  }
}
