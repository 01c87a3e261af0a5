import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";

/** One request with exactly these headers: `fetch` would set Host and the Sec-Fetch headers itself. */
export async function send(url, { method = "GET", headers = {}, body, localAddress } = {}) {
  const [response] = await once(request(url, { method, headers, localAddress, agent: false }).end(body), "response");
  const content = await text(response);
  const json = response.headers["content-type"]?.includes("json") ? JSON.parse(content) : undefined;
  return { status: response.statusCode, headers: response.headers, text: content, json };
}

/** `api("/tests")` or `api("/silences", "POST", { … })`, against a started service. */
export function apiOf({ url }, token) {
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  return (path, method, body) => send(`${url}/api/v1${path}`, { method, headers, body: JSON.stringify(body) });
}

/** The path of a message's acknowledge link. */
export const acknowledgePathIn = (message) => /\/ack\/\S+/.exec(message.text)?.[0];
