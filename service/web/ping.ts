import { type Context, Hono } from "hono";
import type { Heartbeats } from "../heartbeats/heartbeats.ts";
import type { Call } from "../store/pings.ts";

/** Far more than is kept, so that a secret which straddles the cut is still recognised. */
const LARGEST_BODY = 32 * 1024;
const METHODS = ["GET", "POST", "PUT"];
const KINDS = new Map<string, Call["kind"]>([
  ["", "success"],
  ["fail", "failure"],
  ["start", "start"],
  ["log", "log"],
]);
const ENDINGS = "A ping's address ends in its token, or in /fail, /start, /log or an exit code from 0 to 255.\n";

/** The routes under `/ping`. The token is the only credential, so they are mounted outside the login. */
export function pingRoutes(heartbeats: Pick<Heartbeats, "ping">): Hono {
  const answer = async (c: Context) => {
    // A cache that answered for us would swallow the next ping.
    c.header("cache-control", "no-store");
    const { status, msg } = c.req.query();
    const call = callOf(c.req.param("ending") ?? "", status, msg ?? (await startOfBody(c.req.raw)));
    if (!call) return c.text(ENDINGS, 400);
    const receipt = await heartbeats.ping(c.req.param("token") ?? "", call);
    if (receipt === "unknown token") return c.text("No heartbeat has this token.\n", 404);
    return status === undefined ? c.text("ok\n") : c.json({ ok: true });
  };
  return new Hono().on(METHODS, ["/:token", "/:token/", "/:token/:ending", "/:token/:ending/"], answer);
}

/** The endings are those of Healthchecks. `status` is Uptime Kuma's, to which anything but "up" is down. */
function callOf(ending: string, status: string | undefined, text: string): Call | undefined {
  const isCode = /^\d{1,3}$/.test(ending) && Number(ending) <= 255;
  if (isCode && Number(ending) > 0)
    return { kind: "failure", text: `exit code ${Number(ending)}${text && `: ${text}`}` };
  const kind = KINDS.get(isCode ? "" : ending);
  return kind && { kind: kind === "success" && status && status !== "up" ? "failure" : kind, text };
}

/** A ping counts even if its text is too long, or breaks off. The rest is read too, or curl would report an error. */
async function startOfBody({ body }: Request): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of body ?? []) {
      if (size < LARGEST_BODY) chunks.push(chunk);
      size += chunk.length;
    }
  } catch {
    // What has arrived will do.
  }
  return Buffer.concat(chunks).toString("utf8", 0, LARGEST_BODY);
}
