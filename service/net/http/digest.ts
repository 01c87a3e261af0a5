// RFC 7616, and the form without `qop` that old cameras and printers still ask for.
import { createHash, randomBytes } from "node:crypto";
import { TargetError } from "../errors.ts";
import type { Head } from "./head.ts";
import type { HttpRequest } from "./request.ts";

type Challenge = Record<string, string | undefined>;

const HASHES = new Map([
  ["SHA-512-256", "sha512-256"],
  ["SHA-256", "sha256"],
  ["MD5", "md5"],
]);

/** A parameter with its value, or a word alone, which is the scheme of the next challenge. */
const PART = /([^\s,="]+)(?:[ \t]*=[ \t]*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g;

/** The Authorization header for a request that was refused. Throws a TargetError. */
export function answerDigest(
  { headers }: Head,
  { method, url, body }: HttpRequest,
  login: { username: string; password: string },
): string {
  const offered = challengesIn(headers.get("www-authenticate")?.join() ?? "");
  const challenge = offered.find(
    ({ scheme, nonce, ...rest }) => scheme?.toLowerCase() === "digest" && nonce !== undefined && hashOf(rest),
  );
  if (!challenge) {
    const names = offered.map(({ scheme, algorithm }) => (algorithm ? `${scheme} with ${algorithm}` : scheme));
    throw new TargetError(
      `${url.authority} answered 401 without a digest challenge that can be used; it offers ${names.join(", ") || "none"}`,
    );
  }
  const { realm = "", nonce = "", opaque, algorithm, userhash } = challenge;
  // Header values have one character for each byte.
  const [username = "", password = ""] = [login.username, login.password].map((text) =>
    Buffer.from(text).toString("latin1"),
  );
  const hash = (...parts: string[]) =>
    createHash(hashOf(challenge) ?? "")
      .update(parts.join(":"), "latin1")
      .digest("hex");
  const qop = ["auth", "auth-int"].find((wanted) =>
    challenge.qop
      ?.toLowerCase()
      .split(/[\s,]+/)
      .includes(wanted),
  );
  const [nc, cnonce] = ["00000001", randomBytes(16).toString("hex")];
  const perSession = /-sess$/i.test(algorithm ?? "");
  const secret = hash(username, realm, password);
  const about = hash(method, url.path, ...(qop === "auth-int" ? [hash(body?.toString("latin1") ?? "")] : []));
  const response = hash(
    perSession ? hash(secret, nonce, cnonce) : secret,
    nonce,
    ...(qop ? [nc, cnonce, qop] : []),
    about,
  );
  const hidesName = userhash?.toLowerCase() === "true";
  const fields = {
    username: quoted(hidesName ? hash(username, realm) : username),
    realm: quoted(realm),
    nonce: quoted(nonce),
    uri: quoted(url.path),
    response: quoted(response),
    ...(algorithm && { algorithm }),
    ...(opaque !== undefined && { opaque: quoted(opaque) }),
    ...((qop || perSession) && { cnonce: quoted(cnonce) }),
    ...(qop && { qop, nc }),
    ...(hidesName && { userhash: "true" }),
  };
  return `Digest ${Object.entries(fields)
    .map((field) => field.join("="))
    .join(", ")}`;
}

const hashOf = ({ algorithm = "MD5" }: Challenge) => HASHES.get(algorithm.toUpperCase().replace(/-SESS$/, ""));

const quoted = (text: string) => `"${text.replace(/["\\]/g, "\\$&")}"`;

/** In the server's order, which is that of its preference. */
function challengesIn(header: string): Challenge[] {
  const challenges: Challenge[] = [];
  for (const [, name = "", inQuotes, bare] of header.matchAll(PART)) {
    const value = inQuotes?.replace(/\\(.)/g, "$1") ?? bare;
    const last = challenges.at(-1);
    if (value === undefined) challenges.push({ scheme: name });
    else if (last) last[name.toLowerCase()] ??= value;
  }
  return challenges;
}
