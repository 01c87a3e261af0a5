import { test } from "node:test";
import { ACCOUNT_ID } from "../../test/support/pulumi-aws.ts";
import { assertOnly, assertOnlyFrom, resourceAllows } from "../../test/support/pulumi-judges.ts";
import { delegatePolicy } from "./sending-policies.ts";

const IDENTITY = `arn:aws:ses:eu-west-1:${ACCOUNT_ID}:identity/example.com`;
const FROM = { "ses:FromAddress": "shop@example.com" };
const SEND = { action: "ses:SendRawEmail", resource: IDENTITY, context: FROM };

const user = (account, name = "app") => `arn:aws:iam::${account}:user/${name}`;
const judge = (delegate) => (request) => resourceAllows(delegatePolicy(IDENTITY, "example.com", delegate), request);

test("an account or a user may send as the domain, but not as its subdomains, and nobody else may", async () => {
  await assertOnly(
    judge({ accounts: ["111111111111"], users: [user("222222222222")] }),
    { ...SEND, principal: user("111111111111", "anyone") },
    {
      allowed: [{ principal: user("222222222222") }, { action: "ses:SendEmail" }],
      denied: [
        { principal: user("222222222222", "other") },
        { principal: user("333333333333") },
        { context: { "ses:FromAddress": "watchpost@staging.example.com" } },
        { action: "ses:DeleteEmailIdentity" },
      ],
    },
  );
});

test("an organization's accounts may send, within the delegate's limits", async () => {
  const organization = "o-a1b2c3d4e5";
  await assertOnly(
    judge({ organization, from: ["shop*@example.com"], actions: ["SendRawEmail"] }),
    { ...SEND, principal: user("333333333333"), context: { ...FROM, "aws:PrincipalOrgID": organization } },
    {
      denied: [
        { context: { "aws:PrincipalOrgID": "o-zzzzzzzzzz" } },
        { context: { "ses:FromAddress": "admin@example.com" } },
        { action: "ses:SendEmail" },
      ],
    },
  );
});

test("a service may send for its one resource", async () => {
  const [name, sourceArn] = ["cognito-idp.amazonaws.com", `arn:aws:cognito-idp:eu-west-1:${ACCOUNT_ID}:userpool/one`];
  const policy = delegatePolicy(IDENTITY, "example.com", { service: { name, sourceArn } });
  await assertOnlyFrom(policy, { ...SEND, service: name, sources: [sourceArn] });
});
