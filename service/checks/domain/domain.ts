import { isIP } from "node:net";
import { z } from "zod";
import { DAY } from "../../base/duration.ts";
import { evaluate, evaluateWithin } from "../../conditions/evaluate.ts";
import { daysLeftCondition, listCondition } from "../../conditions/subjects.ts";
import { host } from "../../net/connect.ts";
import type { Scope } from "../../net/deadline.ts";
import { MonitorError } from "../../net/errors.ts";
import { httpUrl, parseUrl } from "../../net/http/url.ts";
import { type CheckOutcome, defineCheck } from "../check.ts";
import { expectAndWarn, judgeBoth } from "../expectations.ts";
import { httpOptions } from "../http/schema.ts";
import type { Registration } from "./rdap.ts";

const { tls, proxy } = httpOptions.shape;

const isDomain = (name: string) => !isIP(name) && /^[^.]+(\.[^.]+)+\.?$/.test(name);

const schema = z
  .strictObject({
    type: z.literal("domain"),
    name: z
      .string()
      .transform((text) => (text.includes("://") && parseUrl(text)?.hostname) || text)
      .pipe(host.refine(isDomain, "expected a domain, such as example.com"))
      .describe("The domain, or any name or URL under it."),
    registry: httpUrl.optional().describe("The base address of the RDAP server to ask. By default from `bootstrap`."),
    bootstrap: httpUrl.optional().describe("The list of RDAP servers. By default IANA's, at data.iana.org."),
    tls,
    proxy,
    ...expectAndWarn(
      {
        daysLeft: daysLeftCondition.optional().describe("Days until the registration expires."),
        status: listCondition.optional().describe("The list of its statuses, such as `client transfer prohibited`."),
      },
      "Conditions beyond a registration that has not expired.",
    ),
  })
  .describe("Asks a domain's registry when its registration expires.");

export const domain = defineCheck({
  schema,
  label: ({ name }) => `domain ${name}`,
  async run(check, { scope, services }) {
    const { registrationOf } = await import("./rdap.ts");
    const { value, trouble } = await registrationOf(check, { scope, answers: services.answers });
    const outcome = value && (await judge(check, value, scope));
    // An older answer can still show that all is well, but not that nobody has renewed since.
    if (!outcome || (trouble && outcome.problems.length > 0)) throw new MonitorError(trouble);
    return outcome;
  },
});

async function judge(check: z.output<typeof schema>, found: Registration, scope: Scope): Promise<CheckOutcome> {
  const { name, registry, status, expiresAt } = found;
  if (!status) return { problems: [{ message: `${name} is not registered, says ${registry}` }] };
  if (expiresAt === undefined) {
    if (check.expect.daysLeft || check.warn?.daysLeft || !(check.expect.status ?? check.warn?.status)) {
      throw new MonitorError(
        `${registry} does not say when ${name} expires; set registry to your registrar's RDAP server`,
      );
    }
    return judgeBoth(check, (wanted) => evaluateWithin(scope, wanted.status, status, "status"));
  }
  const date = new Date(expiresAt).toISOString().slice(0, 10);
  if (expiresAt <= Date.now()) return { problems: [{ message: `${name} expired on ${date}; renew it` }] };
  const daysLeft = Math.floor(((expiresAt - Date.now()) / DAY) * 10) / 10;
  return judgeBoth(check, async (wanted) => [
    ...evaluate(wanted.daysLeft, daysLeft, `days left of ${name} (renew it before ${date})`),
    ...(await evaluateWithin(scope, wanted.status, status, "status")),
  ]);
}
