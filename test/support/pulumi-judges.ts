// Programs that others wrote, judging what the stack registered.
import assert from "node:assert/strict";
import { createPublicKey, generateKeyPairSync } from "node:crypto";
import { runSimulation } from "@cloud-copilot/iam-simulate";
import { authenticate, dkimSign } from "mailauth";
import { ACCOUNT_ID, isRecord } from "./pulumi-aws.ts";

export const SES_IP = "198.51.100.7";

export const recordsOf = (run) => run.resources.filter(isRecord).map(({ inputs }) => inputs);
export const resourceOf = (run, name) => run.resources.find((resource) => resource.name === name);

export const policyOf = (run, name) => resourceOf(run, name).inputs.policy;

async function simulate(policies, { principal, action, resource, context = {} }) {
  const request = { principal, action, resource: { resource, accountId: ACCOUNT_ID }, contextVariables: context };
  const outcome = await runSimulation(
    { serviceControlPolicies: [], resourceControlPolicies: [], ...policies, request },
    {},
  );
  assert.notEqual(outcome.resultType, "error", JSON.stringify(outcome.errors));
  return outcome.overallResult === "Allowed";
}

/** Whether IAM allows a request by a user who has only `policy`. */
export function iamAllows(policy, request) {
  const principal = `arn:aws:iam::${ACCOUNT_ID}:user/watchpost/user`;
  return simulate({ identityPolicies: [{ name: "policy", policy: JSON.parse(policy) }] }, { principal, ...request });
}

/** Whether a resource's `policy` lets in `request.principal`: a service, or a user whose own account allows it all. */
export function resourceAllows(policy, request) {
  const everything = { Version: "2012-10-17", Statement: [{ Effect: "Allow", Action: "*", Resource: "*" }] };
  const identityPolicies = request.principal.startsWith("arn:") ? [{ name: "own", policy: everything }] : [];
  return simulate({ identityPolicies, resourcePolicy: JSON.parse(policy) }, request);
}

/** Asserts that `allows` accepts `request`, also with each of `allowed` on top, and with none of `denied`. */
export async function assertOnly(allows, request, { allowed = [], denied }) {
  const varied = (change) => ({ ...request, ...change, context: { ...request.context, ...change.context } });
  for (const change of [{}, ...allowed]) assert.ok(await allows(varied(change)), `allows ${JSON.stringify(change)}`);
  for (const change of denied) assert.ok(!(await allows(varied(change))), `denies ${JSON.stringify(change)}`);
}

/** Asserts that only `service`, acting for one of `sources` in our account, gets through a resource's policy. */
export function assertOnlyFrom(policy, { service, sources, action, resource, context }) {
  // SNS is not documented to name its account to a queue, so no policy may need that.
  const namesAccount = service !== "sns.amazonaws.com";
  const from = (arn, account = ACCOUNT_ID) => ({
    context: { ...context, "aws:SourceArn": arn, ...(namesAccount && { "aws:SourceAccount": account }) },
  });
  const [source, stranger] = [sources[0], "999999999999"];
  return assertOnly(
    (request) => resourceAllows(policy, request),
    { principal: service, action, resource, ...from(source) },
    {
      allowed: sources.map((arn) => from(arn)),
      denied: [
        from(source.replace(ACCOUNT_ID, stranger), stranger),
        ...(namesAccount ? [from(source, stranger)] : []),
        from(`${source}-other`),
        { principal: "events.amazonaws.com" },
        { principal: `arn:aws:iam::${stranger}:user/someone` },
      ],
    },
  );
}

/** Asserts that each resource was registered as depending on the one beside it. */
export function assertOrder(run, pairs) {
  for (const [name, needed] of pairs) {
    assert.ok(resourceOf(run, name).dependsOn.includes(resourceOf(run, needed).urn), `${name} after ${needed}`);
  }
}

const dkimKey = generateKeyPairSync("rsa", {
  modulusLength: 2048,
  publicKeyEncoding: { type: "spki", format: "der" },
  privateKeyEncoding: { type: "pkcs8", format: "pem" },
});

export const DKIM_PUBLIC_KEY = createPublicKey(dkimKey.privateKey).export({ type: "spki", format: "pem" });

/** A whole value as a DNS host would split it. */
export const asTxt = (value) => value.match(/.{1,255}/g).join('""');

/** DNS as it would be with `records` published, beside what Amazon publishes for the identity's `tokens`. */
function resolverFor(records, tokens) {
  const dkim = `v=DKIM1; k=rsa; p=${dkimKey.publicKey.toString("base64")}`;
  const all = [
    ...records,
    { name: "amazonses.com", type: "TXT", records: [`v=spf1 ip4:${SES_IP} -all`] },
    ...tokens.map((token) => ({ name: `${token}.dkim.amazonses.com`, type: "TXT", records: [asTxt(dkim)] })),
  ];
  const find = (name, type) => all.find((record) => record.name === name && record.type === type)?.records;
  return async function resolve(name, type) {
    const [target] = find(name, "CNAME") ?? [];
    if (target) return resolve(target, type);
    const values = find(name, type);
    if (!values) throw Object.assign(new Error(`no ${type} at ${name}`), { code: "ENOTFOUND" });
    if (type === "MX") return values.map((value) => ({ priority: 10, exchange: value.split(" ")[1] }));
    if (type !== "TXT") return values;
    const strings = values.map((value) => value.split('""'));
    assert.ok(
      strings.flat().every(({ length }) => length <= 255),
      `a TXT string at ${name} is too long for DNS`,
    );
    return strings;
  };
}

/**
 * A receiver's verdicts on a message as SES would send it for the run's identity. `key` is 0 to 2, or null: unsigned.
 * `ip`, `selector` and `sender` describe another server's message.
 */
export async function receiverVerdicts(run, { ip = SES_IP, key = 0, selector, sender, records = recordsOf(run) } = {}) {
  const { emailIdentity, dkimSigningAttributes } = resourceOf(run, "ses-identity").outputs;
  const { tokens } = dkimSigningAttributes;
  let message = `From: ${run.outputs.fromAddress}\r\nTo: ops@example.net\r\nSubject: down\r\n\r\nThe shop is down.\r\n`;
  if (key !== null) {
    const signatureData = [
      { signingDomain: emailIdentity, selector: selector ?? tokens[key], privateKey: dkimKey.privateKey },
    ];
    message = (await dkimSign(message, { signatureData })).signatures + message;
  }
  const { spf, dkim, dmarc } = await authenticate(message, {
    ip,
    helo: "out.amazonses.com",
    mta: "mx.example.net",
    sender: sender ?? `id@${resourceOf(run, "ses-mail-from").inputs.mailFromDomain}`,
    resolver: resolverFor(records, tokens),
  });
  return { spf: spf.status.result, dkim: dkim.results[0].status.result, dmarc: dmarc.status.result };
}
