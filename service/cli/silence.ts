import { type Command, Option } from "commander";
import type { z } from "zod";
import { formatDuration } from "../base/duration.ts";
import { UserError } from "../base/errors.ts";
import type { silenceAnswer } from "../web/api/silences.ts";
import { ApiClient, type ClientFlags, currentUser, withClientFlags } from "./api-client.ts";
import { table } from "./table.ts";

type SilenceAnswer = z.output<typeof silenceAnswer>;

interface Flags extends ClientFlags {
  tag?: string[];
  for?: string;
  reason?: string;
  by?: string;
  list?: boolean;
  end?: boolean;
}

export function define(command: Command): void {
  withClientFlags(command)
    .description("keep tests quiet for a while, or list or end silences")
    .argument("[names...]", "test names, where * stands for any text; with --end, also silence ids")
    .option("--tag <tag>", "the tests with this tag; may be repeated", (tag, tags: string[] = []) => [...tags, tag])
    .option("--for <duration>", "how long, such as 30m or 2h")
    .option("--reason <text>", "why, for whoever wonders")
    .option("--by <name>", "who asks (default: your user name)")
    .addOption(new Option("--list", "show the silences in force").conflicts(["for", "end", "tag"]))
    .addOption(new Option("--end", "end the silences made for these names or tags").conflicts("for"))
    .action(silence);
}

async function silence(names: string[], flags: Flags): Promise<void> {
  const api = new ApiClient(flags);
  const { tag: tags = [], reason, by = currentUser() } = flags;
  const print = (answer: unknown, text: string) => console.log(flags.json ? JSON.stringify(answer, null, 2) : text);

  if (flags.list) {
    const silences = await api.list<SilenceAnswer>("/silences");
    return print(silences, listOf(silences));
  }
  if (names.length + tags.length === 0) {
    throw new UserError("Name a test or a --tag, as in: watchpost silence shop --for 2h. --list shows the silences.");
  }
  if (flags.end) {
    const ended = await end(api, names, tags);
    return print(ended, ended.map((one) => `Ended the silence of ${subjectOf(one)}.`).join("\n"));
  }
  if (!flags.for) throw new UserError("Say for how long, such as --for 2h. To see or end silences: --list, --end.");
  const made = await api.request<SilenceAnswer>("POST", "/silences", {
    tests: names,
    tags,
    for: flags.for,
    reason,
    by,
  });
  print(made, `Silenced ${subjectOf(made)} until ${made.endsAt}. To end it: watchpost silence --end ${made.id}`);
}

async function end(api: ApiClient, names: string[], tags: string[]): Promise<SilenceAnswer[]> {
  const silences = await api.list<SilenceAnswer>("/silences");
  const wanted = silences.filter(
    (one) => [one.id, ...one.tests].some((name) => names.includes(name)) || one.tags.some((tag) => tags.includes(tag)),
  );
  if (wanted.length === 0) {
    throw new UserError(`No silence was made for ${subjectOf({ tests: names, tags })}. --list shows those in force.`);
  }
  return Promise.all(wanted.map(({ id }) => api.request<SilenceAnswer>("DELETE", `/silences/${id}`)));
}

function listOf(silences: SilenceAnswer[]): string {
  if (silences.length === 0) return "No silence is in force.";
  const rows = silences.map((one) => {
    const left = formatDuration(Math.max(0, Date.parse(one.endsAt) - Date.now()));
    return [one.id, subjectOf(one), left, one.createdBy, one.reason];
  });
  return table([["ID", "SILENCES", "ENDS IN", "BY", "REASON"], ...rows]);
}

function subjectOf({ tests, tags }: Pick<SilenceAnswer, "tests" | "tags">): string {
  return [...tests, ...tags.map((tag) => `tag ${tag}`)].join(", ");
}
