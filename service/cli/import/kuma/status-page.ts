import { asName, type Draft, type Item } from "../draft.ts";
import type { Fields } from "../fields.ts";
import { type Kuma, rowsWith } from "./read.ts";

/** Makes one page of the published ones, and their tests public. */
export function addStatusPage(draft: Draft, kuma: Kuma, testsOf: (monitorId: string | undefined) => Item[]): void {
  const pages = kuma.status_page.filter((page) => page.flag("published") !== false && !page.get("password"));
  if (pages.length < kuma.status_page.length) draft.notes.push("Status pages that were not public are left out.");
  const [first] = pages;
  if (!first) return;
  if (pages.length > 1) draft.notes.push("The status pages are joined into one, which shows the tests of all.");
  draft.notes.push("The status page is now at /status, without its icon, style, footer and announcements.");

  const groups = new Map<string, Set<string>>();
  for (const page of pages) {
    for (const group of inOrder(rowsWith(kuma.group, "statuspageid", page.text("id")))) {
      const members = inOrder(rowsWith(kuma.monitor_group, "groupid", group.text("id")));
      const name = asName(group.text("name") ?? "") || "Services";
      if (!groups.has(name)) groups.set(name, new Set());
      for (const { value } of members.flatMap((member) => testsOf(member.text("monitorid")))) {
        value.public = true;
        groups.get(name)!.add(value.name);
      }
    }
  }
  draft.statusPage = {
    title: first.text("title"),
    description: first.text("description"),
    groups: [...groups].map(([name, tests]) => ({ name, tests: [...tests] })),
  };
}

function inOrder(rows: Fields[]): Fields[] {
  return rows.toSorted((a, b) => (a.number("weight") ?? 0) - (b.number("weight") ?? 0));
}
