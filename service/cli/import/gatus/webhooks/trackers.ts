import { TEXT, under } from "../../actions.ts";
import { type Mapping, unlessEmpty } from "../../draft.ts";
import type { Fields } from "../../fields.ts";
import { asTemplate, HEADLINE, type Webhook } from "./parts.ts";

// Services that get an issue for each outage. To close one, it has to be looked up, which a webhook cannot do.

const CLICKUP_PRIORITIES = ["urgent", "high", "normal", "low"];

export const TRACKERS: Record<string, Webhook> = {
  clickup: (settings) => ({
    url: under(
      settings.text("api-url") ?? "https://api.clickup.com/api/v2",
      `list/${settings.required("list-id")}/task`,
    ),
    headers: { Authorization: settings.required("token") },
    body: {
      name: asTemplate(settings.text("name")) ?? HEADLINE,
      description: asTemplate(settings.text("content")) ?? TEXT,
      assignees: unlessEmpty(settings.list("assignees").map((id) => Number(id) || id)),
      status: settings.text("status"),
      priority: CLICKUP_PRIORITIES.indexOf(settings.text("priority") ?? "normal") + 1 || undefined,
      notify_all: settings.flag("notify-all") ?? true,
    },
  }),
  gitea: (settings) => issueAt(settings, (server) => `${server}/api/v1`),
  github: (settings) =>
    issueAt(settings, (server) => (server === "https://github.com" ? "https://api.github.com" : `${server}/api/v3`)),
};

function issueAt(settings: Fields, apiOf: (server: string) => string): Mapping {
  const [, server, repository] = /^(https?:\/\/.+)\/([^/]+\/[^/]+)\/?$/.exec(settings.required("repository-url")) ?? [];
  if (!server) throw settings.mistake("repository-url", "a repository's address");
  return {
    url: `${apiOf(server)}/repos/${repository}/issues`,
    headers: { Authorization: `token ${settings.required("token")}` },
    body: { title: HEADLINE, body: TEXT },
  };
}
