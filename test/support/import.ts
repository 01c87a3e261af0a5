import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { summarize } from "../../service/actions/message/summary.ts";
import { testAlert } from "../../service/actions/message/test-alert.ts";
import { requestFor } from "../../service/actions/webhook/request.ts";
import { finish } from "../../service/cli/import/finish.ts";
import { loadConfig } from "../../service/config/load.ts";
import { listen, scratchDir } from "./basics.ts";

/** Writes a draft, and loads the result as the service would. */
export async function imported(draft, env = {}) {
  const dir = join(scratchDir(), "config");
  const summary = await finish(draft, dir);
  const config = await loadConfig(dir, env);
  const file = readFileSync(join(dir, "watchpost.yaml"), "utf8");
  const named = (name) => [...config.tests, ...config.actions].find((each) => each.name === name);
  /** Both the summary and a comment say this. */
  const tells = (words) => [summary, file].every((each) => each.replace(/\n[\s#]*/g, " ").includes(words));
  return { ...config, dir, file, summary, named, tells };
}

/** Answers with `target.answer`: a status or a body. The latest request is in `target.request`. */
export async function startTarget(t) {
  const target = { answer: 200 };
  const server = createServer(async (request, response) => {
    target.request = { method: request.method, url: request.url, headers: request.headers, body: await text(request) };
    const answer = request.url === "/moved" ? 200 : target.answer;
    if (typeof answer === "number") response.writeHead(answer, { location: "/moved" }).end();
    else response.end(typeof answer === "string" ? answer : JSON.stringify(answer, null, 1));
  });
  target.port = await listen(t, server);
  target.url = `http://127.0.0.1:${target.port}`;
  return target;
}

/** A webhook's request as one text, for an incident or for one with each of `changes`. It is only made, and never sent. */
export function requestOf(action, kind, ...changes) {
  const incident = {
    ...testAlert(action.name).incident,
    id: "7",
    title: undefined,
    test: { name: "shop", title: "Our shop", tags: ["Web"] },
    message: 'got "no"',
    cause: 'got "no"',
    closedAt: kind === "recovery" ? 1 : undefined,
  };
  const log = { warn: (_, message) => assert.fail(message) };
  const alerts = (changes.length > 0 ? changes : [{}]).map((own) => ({ kind, incident: { ...incident, ...own } }));
  const { method, url, headers, body } = requestFor(action, "id", summarize(alerts), log);
  return [method, `//${url.authority}${url.path}`, ...Object.values(headers), body].join(" ");
}
