// What the stack must not do to an account that holds more than its own resources.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { cloneProject, filesOf, runPulumi, succeed } from "./support/pulumi.ts";

const root = cloneProject();
const inAws = ({ resources }) => resources.filter(({ type }) => type.startsWith("aws:"));
const DOMAIN = "staging.example.com";

describe("the stack", () => {
  test("only reads an existing identity, and keeps what others need when it is destroyed", async () => {
    const run = await succeed({
      root,
      config: {
        existingIdentity: "true",
        verifiedRecipients: "old@example.net,new@example.net",
        dns: "create",
        zoneId: "Z0STANDIN",
      },
      identities: { [DOMAIN]: { tokens: ["own-selector"] }, "old@example.net": {} },
    });
    const touched = inAws(run).filter(({ type }) => /emailIdentity|route53/.test(type));
    assert.deepEqual(touched.map(({ name, retainOnDelete, importId }) => [name, retainOnDelete, importId]).sort(), [
      ["ses-recipient-new@example.net", true, ""],
      ["ses-recipient-old@example.net", true, "old@example.net"],
      ["zone", true, ""],
      ["zone-delegation", true, ""],
    ]);
    const { SES_DKIM_RECORDS, SES_MAIL_FROM_DOMAIN } = filesOf(run);
    assert.deepEqual(
      [JSON.parse(SES_DKIM_RECORDS), SES_MAIL_FROM_DOMAIN],
      [[{ name: `own-selector._domainkey.${DOMAIN}` }], undefined],
    );
  });

  test("publishes no DKIM record without three tokens", async () => {
    const run = await runPulumi({ root, identities: { [DOMAIN]: { tokens: ["own-selector"] } } });
    assert.match(run.error, /SES gave 1 DKIM tokens/);
    assert.doesNotMatch(JSON.stringify(run.resources), /_domainkey/);
  });

  test("stops before any resource when its config would move it, unless that is confirmed", async () => {
    // As the release before left it, with outputs and no stash.
    const stopped = await runPulumi({ root, outputs: { domain: DOMAIN, region: "eu-west-1" } });
    const again = await runPulumi({ root, state: stopped.state });
    for (const run of [stopped, again]) {
      assert.match(run.error, /in eu-west-1, and its config now says .* in us-east-1.*pulumi config refresh/s);
      assert.deepEqual(inAws(run), []);
    }
    const [, confirmMove] = /confirmMove (\S+)/.exec(again.error);
    const planned = await succeed({ root, preview: true, state: again.state, config: { confirmMove } });
    const inputOf = (name) => planned.resources.find((resource) => resource.name === name).inputs.input;
    assert.equal(inputOf("home").region, "us-east-1");
    // What a preview saves as its plan must not hold a draw that the update will not repeat.
    assert.equal(inputOf("admin-token"), "04da6b54-80e4-46f7-96ec-b56ff0331ba9");
  });
});
