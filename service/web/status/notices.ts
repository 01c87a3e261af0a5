// What an operator can do with notices, the same through a page and through the API.
import { z } from "zod";
import { selects } from "../../schedule/selector.ts";
import {
  addNotice,
  addUpdate,
  deleteNotice,
  findNotice,
  type NoticeUpdate,
  type StatusNotice,
} from "../../store/status-notices.ts";
import type { Web } from "../context.ts";
import { refusal } from "../errors.ts";
import { noSuchTest } from "../names.ts";
import { statusSourceOf } from "./source.ts";

type Words = Omit<NoticeUpdate, "at">;

/** Why a notice cannot be about these names or patterns, if it cannot. */
export function objectionTo(web: Web, patterns: string[]): string | undefined {
  const unknown = patterns.find((pattern) => pickedBy(web, [pattern]).length === 0);
  if (unknown) return noSuchTest(web, unknown);
  if (patterns.length === 0 || pickedBy(web, patterns).some((test) => test.public)) return undefined;
  return "None of these tests is public, so nobody would see the notice. Name a public test, or none.";
}

function pickedBy({ engine }: Web, patterns: string[]) {
  return patterns.length === 0 ? [] : engine.setup.config.tests.filter((test) => selects({ tests: patterns }, test));
}

export async function postNotice(
  web: Web,
  { title, tests: patterns, ...words }: Words & Pick<StatusNotice, "title" | "tests">,
): Promise<StatusNotice> {
  const objection = objectionTo(web, patterns);
  if (objection) throw refusal(400, objection);
  const tests = pickedBy(web, patterns).map(({ name }) => name);
  const added = await addNotice(web.database, { title, tests }, { ...words, at: web.database.clock.now() });
  if (!added) throw refusal(409, "One of these tests is new, and not stored yet. Try again in a moment.");
  return published(web, added);
}

export async function noticeWithId({ database }: Web, id: string): Promise<StatusNotice> {
  return found(z.guid().safeParse(id).success ? await findNotice(database, id) : undefined);
}

/** Why an update would say nothing, if it would. */
export function emptinessOf(
  notice: StatusNotice,
  { status = notice.status, text }: Partial<Words>,
): string | undefined {
  return text || status !== notice.status ? undefined : "An update needs some text, or a new status.";
}

/** Without a status, the notice keeps the one that it has. */
export async function updateNotice(
  web: Web,
  id: string,
  words: Omit<Words, "status"> & Partial<Words>,
): Promise<StatusNotice> {
  const notice = await noticeWithId(web, id);
  const emptiness = emptinessOf(notice, words);
  if (emptiness) throw refusal(400, emptiness);
  const update = { ...words, at: web.database.clock.now() };
  return published(web, found(await addUpdate(web.database, id, update)));
}

export async function removeNotice(web: Web, id: string): Promise<StatusNotice> {
  await noticeWithId(web, id);
  return published(web, found(await deleteNotice(web.database, id)));
}

function found(notice: StatusNotice | undefined): StatusNotice {
  if (!notice) throw refusal(404, "There is no such notice.");
  return notice;
}

function published(web: Web, notice: StatusNotice): StatusNotice {
  statusSourceOf(web).refresh();
  return notice;
}
