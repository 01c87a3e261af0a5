import { createServer } from "node:http";
import { listen } from "./basics.ts";

export const HEALTHY_ACCOUNT = {
  EnforcementStatus: "HEALTHY",
  SendingEnabled: true,
  ProductionAccessEnabled: true,
  SendQuota: { Max24HourSend: 50_000, MaxSendRate: 14, SentLast24Hours: 120 },
};

/**
 * The read-only calls of the SES v2 API, an empty queue, and SNS's `subscriptions` by address, on loopback, for the real SDK to talk to.
 * `error: [status, name]` answers every call with that, and `calls` has the method, path and key of each.
 */
export async function startSesAccount(t) {
  const ses = {
    account: HEALTHY_ACCOUNT,
    verified: {},
    suppressed: {},
    subscriptions: {},
    error: undefined,
    calls: [],
    url: "",
  };
  function bodyFor(path) {
    const name = decodeURIComponent(path.split("/").at(-1));
    if (path === "/v2/email/account") return ses.account;
    if (path.includes("/identities/") && name in ses.verified)
      return { VerifiedForSendingStatus: ses.verified[name], DkimAttributes: { SigningHostedZone: ses.signingZone } };
    if (path.includes("/suppression/") && name in ses.suppressed) {
      return { SuppressedDestination: { EmailAddress: name, Reason: ses.suppressed[name], LastUpdateTime: 1 } };
    }
  }
  const server = createServer(({ method, url, headers }, response) => {
    ses.calls.push({ method, url, key: /Credential=(\w+)/.exec(headers.authorization)?.[1] });
    // An empty queue, whose long poll is left to hang.
    if (headers["x-amz-target"] === "AmazonSQS.ReceiveMessage") return;
    if (headers["x-amz-target"]) return response.end('{"Attributes":{"ApproximateNumberOfMessages":"0"}}');
    if (url === "/") return response.end(listOf(ses.subscriptions));
    const body = ses.error ? undefined : bodyFor(url);
    const [status, name] = body ? [200] : (ses.error ?? [404, "NotFoundException"]);
    response.writeHead(status, { "content-type": "application/json", ...(name && { "x-amzn-errortype": name }) });
    response.end(JSON.stringify(body ?? { message: `${name} from the test` }));
  });
  ses.url = `http://127.0.0.1:${await listen(t, server)}`;
  return ses;
}

function listOf(subscriptions) {
  const members = Object.entries(subscriptions).map(
    ([to, arn]) => `<member><Endpoint>${to}</Endpoint><SubscriptionArn>${arn}</SubscriptionArn></member>`,
  );
  const result = `<ListSubscriptionsByTopicResult><Subscriptions>${members.join("")}</Subscriptions></ListSubscriptionsByTopicResult>`;
  return `<ListSubscriptionsByTopicResponse>${result}</ListSubscriptionsByTopicResponse>`;
}
