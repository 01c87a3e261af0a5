import type { Command } from "commander";
import type { z } from "zod";
import { cleanLine } from "../base/clean-text.ts";
import { formatDuration, SECOND } from "../base/duration.ts";
import { UserError } from "../base/errors.ts";
import type { noticeAnswer } from "../web/api/notices.ts";
import { ApiClient, type ClientFlags, currentUser, withClientFlags } from "./api-client.ts";
import { table } from "./table.ts";

type NoticeAnswer = z.output<typeof noticeAnswer>;

interface Flags extends ClientFlags {
  all?: boolean;
  text?: string;
  status?: string;
  test?: string[];
  by?: string;
}

const STATUSES = "investigating, identified, monitoring or resolved";
const WHICH = "the notice; not needed while only one is open";

export function define(command: Command): void {
  command.description("write notices for the status page, or list them");
  const reading = (name: string, isDefault = false) => withClientFlags(command.command(name, { isDefault }));
  const writing = (name: string) =>
    reading(name)
      .option("--text <text>", "what to tell the public, as plain text")
      .option("--by <name>", "who writes, which is not published (default: your user name)");

  reading("list", true)
    .description("show the open notices")
    .option("--all", "also those that are resolved")
    .action(list);
  writing("post")
    .description("publish a notice")
    .argument("<title>", "its headline")
    .option("--status <status>", `${STATUSES} (default: investigating)`)
    .option("--test <name>", "a test it is about; may be repeated", (name, names: string[] = []) => [...names, name])
    .action(post);
  writing("update")
    .description("add to a notice")
    .argument("[id]", WHICH)
    .option("--status <status>", `${STATUSES} (default: as it is)`)
    .action(update);
  writing("resolve")
    .description("say that it is over")
    .argument("[id]", WHICH)
    .action((id: string | undefined, flags: Flags) => update(id, { ...flags, status: "resolved" }));
  reading("delete").description("take back a notice that was a mistake").argument("<id>", "the notice").action(remove);
}

async function list(flags: Flags): Promise<void> {
  const notices = await new ApiClient(flags).list<NoticeAnswer>("/notices", { state: flags.all ? undefined : "open" });
  if (flags.json) console.log(JSON.stringify(notices, null, 2));
  else console.log(notices.length > 0 ? tableOf(notices) : `There is no ${flags.all ? "" : "open "}notice.`);
}

async function post(title: string, flags: Flags): Promise<void> {
  const body = { title, tests: flags.test, ...wordsOf(flags) };
  print("Published", await new ApiClient(flags).request("POST", "/notices", body), flags);
}

async function update(id: string | undefined, flags: Flags): Promise<void> {
  const api = new ApiClient(flags);
  const path = `${pathOf(id ?? (await onlyOpen(api)))}/updates`;
  print("Updated", await api.request("POST", path, wordsOf(flags)), flags);
}

async function remove(id: string, flags: Flags): Promise<void> {
  print("Deleted", await new ApiClient(flags).request("DELETE", pathOf(id)), flags);
}

const pathOf = (id: string) => `/notices/${encodeURIComponent(id)}`;
const wordsOf = ({ text, status, by = currentUser() }: Flags) => ({ text, status, by });

async function onlyOpen(api: ApiClient): Promise<string> {
  const open = await api.list<NoticeAnswer>("/notices", { state: "open" });
  if (open.length === 1) return open[0]!.id;
  if (open.length === 0)
    throw new UserError('No notice is open. "watchpost notice list --all" shows the ids of the others.');
  throw new UserError(`Several notices are open. Give the id of one:\n${tableOf(open)}`);
}

function print(done: string, notice: NoticeAnswer, { json }: Flags): void {
  const line = cleanLine(`${done} ${notice.id}: ${notice.title} (${notice.status})`, 300);
  console.log(json ? JSON.stringify(notice, null, 2) : line);
}

function tableOf(notices: NoticeAnswer[]): string {
  const rows = notices.map(({ id, status, updates, tests, title }) => {
    const age = formatDuration(Math.max(SECOND, Date.now() - Date.parse(updates[0]!.at)));
    return [id, status, `${age} ago`, tests.join(", "), title];
  });
  return table([["ID", "STATUS", "UPDATED", "TESTS", "TITLE"], ...rows]);
}
