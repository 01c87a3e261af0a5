import { createServer } from "node:http";
import { getRequestListener } from "@hono/node-server";
import { type Context, Hono } from "hono";
import { listenNear, LOOPBACK } from "./listen.ts";
import { page } from "./page.ts";

export interface Target {
  url: string;
  /** Breaks a healthy shop, and mends a broken one. */
  toggle(): void;
  /** Called at a request for /bounce, which also breaks the shop. */
  onBounce(listener: () => void): void;
  stop(): void;
}

const HEALTHY = { status: "ok", queue: { depth: 3 }, workers: ["a", "b", "c"] };
const BROKEN = { status: "degraded", queue: { depth: 412 }, workers: ["a", "b", "c"] };

const LOGO = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32" width="32" height="32">
  <rect width="32" height="32" rx="8" fill="#7a3fd1"/>
  <path d="M9 12h14l1 12H8zM12.5 15v-4a3.5 3.5 0 0 1 7 0v4" fill="none" stroke="#fff" stroke-width="2" stroke-linejoin="round"/>
</svg>`;

/** A pretend shop for the example tests to watch. `announce` hears of every break and mend. */
export async function startTarget(port: number, announce: (news: string) => void): Promise<Target> {
  let broken = false;
  let bounce = () => {};

  function setBroken(value: boolean): string {
    broken = value;
    const news = broken ? "The shop is broken. The alert follows in a few seconds." : "The shop is mended.";
    announce(news);
    return news;
  }
  const change = (value: boolean) => (context: Context) => {
    const news = setBroken(value);
    return context.req.header("accept")?.includes("text/html") ? context.redirect("/", 303) : context.text(`${news}\n`);
  };
  const frontPage = () => {
    const [state, verb] = broken ? ["broken", "mend"] : ["healthy", "break"];
    const button = `<form method="post" action="/${verb}"><button>Click to ${verb} it</button></form>`;
    return page("Example shop", `<p>Its <a href="/health">health endpoint</a> is ${state}.</p>${button}`);
  };

  const app = new Hono()
    .get("/", (context) => context.html(frontPage()))
    .get("/logo.svg", (context) => context.body(LOGO, 200, { "content-type": "image/svg+xml" }))
    .get("/health", (context) => (broken ? context.json(BROKEN, 503) : context.json(HEALTHY)))
    .on(["GET", "POST"], "/break", change(true))
    .on(["GET", "POST"], "/bounce", (context) => {
      bounce();
      return context.text(`${setBroken(true)} It will bounce, and go to the backup instead.\n`);
    })
    .on(["GET", "POST"], "/mend", change(false));
  const server = createServer(getRequestListener(app.fetch));
  return {
    url: `http://${LOOPBACK}:${await listenNear(server, port)}`,
    toggle: () => void setBroken(!broken),
    onBounce: (listener) => void (bounce = listener),
    stop: () => server.close().closeAllConnections(),
  };
}
