import { z } from "zod";
import { messageOf } from "../../base/errors.ts";
import { reportUnreachable } from "../../feedback/unreachable.ts";
import { bareAddress, listedAddress, sameAddress } from "../../mail/address.ts";
import { liftAccountSuppression } from "../../mail/aws/ses-suppression.ts";
import { SUPPRESSION_REASONS } from "../../mail/suppression.ts";
import { bouncesOf } from "../../store/feedback/reports.ts";
import {
  addSuppressions,
  findSuppressions,
  listSuppressions,
  removeSuppression,
} from "../../store/feedback/suppressions.ts";
import type { Web } from "../context.ts";
import { refusal } from "../errors.ts";
import { pageOf, pageQuery, toPage } from "./paging.ts";
import { defineRoute } from "./route.ts";
import { line, text, timestamp } from "./values.ts";

const BOUNCES_SHOWN = 10;

export const suppressionAnswer = z.object({
  address: z.string(),
  reason: z.enum(SUPPRESSION_REASONS),
  detail: text,
  since: timestamp,
  until: timestamp.optional().describe("Absent when it lasts until someone removes it"),
});

const bounceAnswer = z.object({
  kind: z.string(),
  grade: z.string(),
  at: timestamp,
  reason: text.optional(),
  detail: text.optional(),
  subject: text.optional(),
  providerId: z.string(),
});

export const removalAnswer = z.object({
  address: z.string(),
  removed: z.boolean().describe("Whether it was on Watchpost's list"),
  ses: z
    .object({ status: z.enum(["removed", "absent", "unknown"]), message: text })
    .describe("SES's account-level list"),
});

const mailbox = z.string().transform((given, context) => {
  try {
    return listedAddress(given);
  } catch (error) {
    context.addIssue(messageOf(error));
    return z.NEVER;
  }
});

const instant = z.iso.datetime({ offset: true }).transform(Date.parse);

const entry = z.strictObject({
  address: mailbox,
  reason: z.enum(SUPPRESSION_REASONS).default("manual"),
  detail: line(2000).default(""),
  since: instant.optional(),
  until: instant.optional(),
});

export type SuppressionEntry = z.input<typeof entry>;

const addressParam = z.object({ address: z.string().describe("Case and display name make no difference") });

export const suppressionRoutes = [
  defineRoute({
    id: "listSuppressions",
    method: "get",
    path: "/suppressions",
    summary: "The addresses that get no mail",
    query: z.object(pageQuery(z.string())),
    response: pageOf(suppressionAnswer),
    async handle({ query: { limit, cursor } }, { database }) {
      const rows = await listSuppressions(database, { limit: limit + 1, after: cursor });
      return toPage(rows, limit, ({ address }) => address);
    },
  }),
  defineRoute({
    id: "addSuppressions",
    method: "post",
    path: "/suppressions",
    summary: "Stop mail to these addresses. An entry that is there already is kept",
    body: z.strictObject({ items: z.array(entry) }),
    response: z.object({ added: z.number() }),
    async handle({ body }, { database, engine, feedback }) {
      const now = database.clock.now();
      const current = body.items.filter(({ until = Infinity }) => until > now);
      const added = await database.transaction(async (sql) => {
        const entries = await addSuppressions(
          sql,
          current.map(({ since = now, ...rest }) => ({ ...rest, since })),
        );
        await reportUnreachable(sql, engine.setup, entries);
        return entries.length;
      });
      engine.refresh();
      feedback.refresh();
      return { added };
    },
  }),
  defineRoute({
    id: "getSuppression",
    method: "get",
    path: "/suppressions/:address",
    summary: "Whether an address may be mailed, and its latest bounces and complaints",
    params: addressParam,
    response: z.object({
      address: z.string(),
      suppressed: z.boolean(),
      suppression: suppressionAnswer.optional(),
      bounces: z.array(bounceAnswer),
    }),
    async handle({ params }, { database }) {
      const address = addressIn(params.address);
      const [suppression] = await findSuppressions(database, [address]);
      const bounces = await bouncesOf(database, address, BOUNCES_SHOWN);
      return { address, suppressed: suppression !== undefined, suppression, bounces };
    },
  }),
  defineRoute({
    id: "removeSuppression",
    method: "delete",
    path: "/suppressions/:address",
    summary: "Mail an address again, and take it off SES's own list where the credentials allow",
    params: addressParam,
    response: removalAnswer,
    handle: ({ params }, web) => liftSuppression(web, params.address),
  }),
];

export async function liftSuppression({ database, engine, feedback, aws }: Web, given: string) {
  const address = addressIn(given);
  const removed = await database.transaction((sql) => removeSuppression(sql, address));
  engine.refresh();
  feedback.refresh();
  const configured = engine.setup.config.actions.flatMap((action) => ("to" in action ? action.to : []));
  const spellings = [given, ...configured.map((to) => to.address), address].filter((other) =>
    sameAddress(other, address),
  );
  return { address, removed, ses: await liftAccountSuppression(aws, spellings) };
}

function addressIn(given: string): string {
  const address = bareAddress(given);
  if (address) return address;
  throw refusal(400, `${JSON.stringify(given)} is not a mail address.`);
}
