import { z } from "zod";
import { cleanText } from "../../base/clean-text.ts";
import { name, oneOrMany } from "../../base/config-values.ts";
import { listNotices, NOTICE_STATUSES } from "../../store/status-notices.ts";
import { noticeWithId, postNotice, removeNotice, updateNotice } from "../status/notices.ts";
import { instant, pageOf, pageQuery, toPage } from "./paging.ts";
import { defineRoute } from "./route.ts";
import { actor, idParam, line, text, timestamp } from "./values.ts";

export const LONGEST_TITLE = 200;
export const LONGEST_TEXT = 5000;

const status = z.enum(NOTICE_STATUSES, `must be one of ${NOTICE_STATUSES.join(", ")}`);

const paragraphs = z
  .string()
  .overwrite((given) => given.replace(/\r\n?/g, "\n").trim())
  .max(LONGEST_TEXT, `must be at most ${LONGEST_TEXT} characters long`)
  .overwrite((given) => cleanText(given, LONGEST_TEXT))
  .default("")
  .describe("Plain text for the public. Line breaks are kept, and markup shows as it is typed");

export const noticeRequest = z.strictObject({
  title: z
    .string("must be given")
    .trim()
    .max(LONGEST_TITLE, `must be at most ${LONGEST_TITLE} characters long`)
    .pipe(line(LONGEST_TITLE).min(1, "must be given")),
  text: paragraphs,
  status: status.default("investigating"),
  tests: oneOrMany(name).default([]).describe("The tests it is about; * stands for any text. Only public ones show"),
  by: actor,
});

export const updateRequest = z.strictObject({
  text: paragraphs,
  status: status.optional().describe("Default: the one that it has"),
  by: actor,
});

export const noticeAnswer = z.object({
  id: z.string(),
  title: text,
  status,
  tests: z.array(z.string()),
  createdAt: timestamp,
  resolvedAt: timestamp.optional(),
  updates: z
    .array(z.object({ status, text, at: timestamp, by: text.describe("Never published") }))
    .describe("Newest first"),
});

export const noticeRoutes = [
  defineRoute({
    id: "listNotices",
    method: "get",
    path: "/notices",
    summary: "The notices of the status page, newest first",
    query: z.object({
      state: z.enum(["open", "resolved"]).optional(),
      ...pageQuery(z.object({ createdAt: instant, id: z.guid() })),
    }),
    response: pageOf(noticeAnswer),
    async handle({ query: { state, limit, cursor } }, { database }) {
      const notices = await listNotices(database, { state, after: cursor, limit: limit + 1 });
      return toPage(notices, limit, ({ createdAt, id }) => ({ createdAt, id }));
    },
  }),
  defineRoute({
    id: "createNotice",
    method: "post",
    path: "/notices",
    summary: "Publish a notice on the status page",
    body: noticeRequest,
    status: 201,
    response: noticeAnswer,
    handle: ({ body }, web) => postNotice(web, body),
  }),
  defineRoute({
    id: "getNotice",
    method: "get",
    path: "/notices/:id",
    summary: "One notice",
    params: idParam,
    response: noticeAnswer,
    handle: ({ params }, web) => noticeWithId(web, params.id),
  }),
  defineRoute({
    id: "updateNotice",
    method: "post",
    path: "/notices/:id/updates",
    summary: "Add an update. The status resolved ends the notice, and any other opens it again",
    params: idParam,
    body: updateRequest,
    status: 201,
    response: noticeAnswer,
    handle: ({ params, body }, web) => updateNotice(web, params.id, body),
  }),
  defineRoute({
    id: "deleteNotice",
    method: "delete",
    path: "/notices/:id",
    summary: "Take back a notice that was a mistake, with its updates",
    params: idParam,
    response: noticeAnswer,
    handle: ({ params }, web) => removeNotice(web, params.id),
  }),
];
