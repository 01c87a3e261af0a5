import type { z } from "zod";
import type { HttpUrl } from "../../net/http/url.ts";
import type { ActionType } from "../action.ts";
import { reach } from "../webhook/transport.ts";
import type { Provider, ProviderAction } from "./provider.ts";
import { discordSchema, ntfySchema, pagerdutySchema, slackSchema, teamsSchema, telegramSchema } from "./schemas.ts";

/** Chat services and pagers. The module of each is loaded when it first has something to send. */
export const providerActions = [
  define(slackSchema, () => import("./slack.ts")),
  define(discordSchema, () => import("./discord.ts")),
  define(teamsSchema, () => import("./teams.ts")),
  define(ntfySchema, () => import("./ntfy.ts")),
  define(telegramSchema, () => import("./telegram.ts"), {
    destination: ({ url, chat, topic }) => [url.href, chat, topic],
  }),
  define(pagerdutySchema, () => import("./pagerduty.ts"), {
    destination: ({ url, routingKey }) => [url.href, routingKey],
    ungrouped: () => true,
    // A second trigger would open a new incident where someone has resolved the first by hand.
    keepsIncidents: true,
  }),
] as const;

function define<Schema extends z.ZodObject & z.ZodType<ProviderAction>>(
  schema: Schema,
  load: () => Promise<Provider<z.output<Schema>>>,
  traits: Partial<ActionType<Schema>> = {},
): ActionType<Schema> {
  return {
    schema,
    destination: ({ url }: { url: HttpUrl }) => url.href,
    server: ({ url }: { url: HttpUrl }) => url.authority,
    probe: (action, scope) => reach(action.url, action, scope),
    async perform(action, delivery, { publicUrl }) {
      const [{ send }, provider] = await Promise.all([import("./provider.ts"), load()]);
      return send(provider, action, delivery, publicUrl);
    },
    ...traits,
  };
}
