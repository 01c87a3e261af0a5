// Stand-ins for the chat services and PagerDuty. Each refuses what its service's documentation says that it refuses,
// and notes in `faults` what the service would take but get wrong: a mention, or a message that it drops in silence.
import { createServer } from "node:http";
import { text as readText } from "node:stream/consumers";
import { listen } from "./basics.ts";

export const SECRET = "XqWvKpLmNbRtYzHgFdSaJcUe";
const ROUTING_KEY = "R0UT1NGK3Y".padEnd(32, "k");

/** Every mapping within a JSON value. */
const nodesOf = (value) =>
  value && typeof value === "object" ? [value, ...Object.values(value).flatMap(nodesOf)] : [];
const outsideCode = (text) => text.replace(/\\.|`[^`]+`/g, "");
const unescapeHtml = (text) =>
  text.replace(/&(lt|gt|amp|quot|#39);/g, (_, name) => ({ lt: "<", gt: ">", amp: "&", quot: '"', "#39": "'" })[name]);

function slack({ url, body }, { show, fault }) {
  if (url.pathname !== `/services/T01/B01/${SECRET}`) return [404, "no_service"];
  const message = JSON.parse(body);
  if (!message.text) return [400, "no_text"];
  const blocks = nodesOf(message).flatMap((node) => node.blocks ?? []);
  const texts = blocks.map(({ text }) => text);
  if (blocks.length > 50 || texts.some(({ text }) => !text || text.length > 3000)) return [400, "invalid_blocks"];
  const all = [message.text, ...texts.map(({ text }) => text)].join("\n");
  if (/<[!@#]/.test(all) || texts.some(({ text, verbatim }) => !verbatim && /@\w/.test(text))) fault("a mention");
  const links = [...all.matchAll(/<([^|>]+)/g)].map(([, link]) => link);
  show({ text: unescapeHtml(all), links, look: message.attachments[0].color });
  return [200, "ok"];
}

function discord({ url, body }, { show, fault }) {
  if (!url.pathname.endsWith(`/webhooks/1/${SECRET}`)) return [401, { message: "Invalid Webhook Token", code: 50027 }];
  const { content = "", embeds = [], allowed_mentions: allowed } = JSON.parse(body);
  const descriptions = embeds.map(({ description }) => description);
  const tooLong = content.length > 2000 || descriptions.some(({ length }) => length > 4096);
  if (tooLong || descriptions.join("").length > 6000) return [400, { message: "Invalid Form Body", code: 50035 }];
  if (url.searchParams.get("wait") !== "true") return (fault("nobody would hear if it were dropped"), [204, ""]);
  const all = [content, ...descriptions].join("\n");
  if (allowed?.parse?.length !== 0 || /<@/.test(outsideCode(all))) fault("a mention");
  const links = [...outsideCode(all).matchAll(/https?:\/\/[^\s)]+/g)].map(([link]) => link);
  show({ text: all.replace(/\\(.)/g, "$1"), links, look: embeds[0].color });
  return [200, { id: "1" }];
}

/** A workflow answers before it runs, so it refuses nothing but its address. */
function teams({ url, body }, { show, fault }) {
  if (url.searchParams.get("sig") !== SECRET) return [401, { error: { code: "AuthorizationFailed" } }];
  const { type, attachments: [{ contentType, content }] = [{}] } = JSON.parse(body);
  const isCard = type === "message" && contentType === "application/vnd.microsoft.card.adaptive";
  if (!isCard || content.type !== "AdaptiveCard" || Number(content.version) > 1.5) fault("not a card that Teams shows");
  if (Math.max(Buffer.byteLength(body), 2 * body.length) > 28_000) fault("over 28 KB");
  if (content.msteams?.entities) fault("a mention");
  const nodes = nodesOf(content);
  const markdown = nodes.filter((node) => node.type === "TextBlock").map(({ text }) => /\]\((.*?)\)/.exec(text)?.[1]);
  const text = nodes.flatMap(({ inlines }) => inlines?.map((run) => run.text).join("") ?? []).join("\n");
  show({ text, links: [...nodes.map((node) => node.url), ...markdown].filter(Boolean), look: content.body[0].style });
  return [202, ""];
}

function telegram({ url, body }, { show, fault }) {
  const refuse = (code, description) => [code, { ok: false, error_code: code, description }];
  if (url.pathname !== `/bot1:${SECRET}/sendMessage`) return refuse(401, "Unauthorized");
  const { chat_id: chat, text: html, parse_mode: mode, link_preview_options: preview } = JSON.parse(body);
  if (String(chat) !== "-100123") return refuse(400, "Bad Request: chat not found");
  const bare = html.replace(/<\/?(b|code)>|<a href="[^"]*">|<\/a>/g, "");
  if (mode !== "HTML" || /[<>]/.test(bare)) return refuse(400, "Bad Request: can't parse entities");
  if (unescapeHtml(bare).length > 4096) return refuse(400, "Bad Request: message is too long");
  if (html.split("</").length > 101) fault("over 100 entities");
  if (/\B@\w/.test(html.replace(/<code>.*?<\/code>/g, ""))) fault("a mention");
  if (!preview?.is_disabled) fault("a link preview");
  const links = [...html.matchAll(/<a href="(.*?)"/g)].map(([, link]) => link);
  show({ text: unescapeHtml(bare), links, look: [...bare][0] });
  return [200, { ok: true, result: { message_id: 1 } }];
}

function ntfy({ url, body, headers }, { show, fault }) {
  const refuse = (code, error) => [Math.floor(code / 100), { code, error }];
  if (url.pathname !== "/ops" || headers.authorization !== `Bearer tk_${SECRET}`) return refuse(40301, "forbidden");
  if (Buffer.byteLength(body) >= 4096) return refuse(40014, "invalid request: attachments not allowed");
  if (!/^[1-5]$/.test(headers.priority)) return refuse(40007, "invalid priority parameter");
  const actions = JSON.parse(headers.actions ?? "[]");
  if (actions.length > 3) return refuse(40018, "invalid request: actions invalid");
  if (headers.markdown || /markdown/.test(headers["content-type"])) fault("Markdown");
  const title = headers.title.replace(/=\?UTF-8\?B\?(.*?)\?=/g, (_, encoded) => String(Buffer.from(encoded, "base64")));
  if (Buffer.byteLength(title) > 1024) fault("a title over 1 KB");
  const links = actions.map((action) => action.url);
  show({ text: `${title}\n${body}`, links, look: [...title][0], priority: Number(headers.priority) });
  return [200, { id: "1", event: "message", topic: "ops" }];
}

function pagerduty({ body }, { show, fault, open }) {
  const { routing_key: key, event_action: action, dedup_key: incident, payload, links = [] } = JSON.parse(body);
  if (key !== ROUTING_KEY) return [400, "Invalid routing key"];
  const isComplete = payload?.summary && payload.source && /^(critical|error|warning|info)$/.test(payload.severity);
  const isValid = action === "resolve" || (action === "trigger" && isComplete && payload.summary.length <= 1024);
  if (!isValid || !incident || incident.length > 255 || Buffer.byteLength(body) > 512 * 1024) {
    return [400, { status: "invalid event", message: "Event object is invalid" }];
  }
  if (action === "trigger") open.add(incident);
  else if (!open.delete(incident)) fault("a resolve of nothing");
  const text = payload ? `${payload.summary}\n${payload.custom_details.details}` : "";
  show({ text, links: links.map(({ href }) => href), look: payload?.severity, action, incident });
  return [202, { status: "success", message: "Event processed", dedup_key: incident }];
}

const SERVICES = {
  slack: [slack, (origin) => ({ url: `${origin}/services/T01/B01/${SECRET}` })],
  discord: [discord, (origin) => ({ url: `${origin}/api/webhooks/1/${SECRET}` })],
  teams: [teams, (origin) => ({ url: `${origin}/workflows/1/triggers/manual/paths/invoke?sv=1.0&sig=${SECRET}` })],
  telegram: [telegram, (url) => ({ url, token: `1:${SECRET}`, chat: -100123 })],
  ntfy: [ntfy, (origin) => ({ url: `${origin}/ops`, token: `tk_${SECRET}` })],
  pagerduty: [pagerduty, (origin) => ({ url: `${origin}/v2/enqueue`, routingKey: ROUTING_KEY })],
};

export const PROVIDERS = Object.keys(SERVICES);

/** `action` is a config that works. While `answer` is set, as `[status, body, headers]`, every request gets that. */
export async function startProvider(t, type) {
  const [serve, keysFor] = SERVICES[type];
  const standIn = { shown: [], faults: [], open: new Set(), requests: 0, answer: undefined };
  const effects = {
    show: (one) => standIn.shown.push(one),
    fault: (one) => standIn.faults.push(one),
    open: standIn.open,
  };
  const server = createServer(async (request, response) => {
    const given = {
      url: new URL(request.url, standIn.origin),
      headers: request.headers,
      body: await readText(request),
    };
    standIn.requests++;
    const [status, body, headers] = standIn.answer ?? serve(given, effects);
    response.writeHead(status, headers).end(typeof body === "string" ? body : JSON.stringify(body));
  });
  standIn.origin = `http://127.0.0.1:${await listen(t, server)}`;
  standIn.action = { name: type, type, ...keysFor(standIn.origin) };
  return standIn;
}
