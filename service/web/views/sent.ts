import { redact } from "../../base/redact.ts";
import type { Authenticated } from "../../checks/http/auth.ts";
import type { Check } from "../../checks/registry.ts";
import { prepareHeaders } from "../../net/http/request.ts";

/** What a check sends, by name and kind only: the values may hold secrets that nothing has marked as such. */
export function sentBy(check: Check): string[] {
  const lines = [
    ...("request" in check ? requestLines(check) : []),
    check.type === "grpc" && headerLine(check.headers),
    "send" in check && check.send !== undefined && `Sends ${typeof check.send === "string" ? "a text" : "bytes"}`,
  ];
  return lines.filter((line) => typeof line === "string");
}

function requestLines({ request, authorize, answerChallenge }: Authenticated) {
  const { headers, body, backend } = request;
  const scheme = /^(Basic|Bearer) /i.exec(headers.authorization ?? "")?.[1];
  const login = authorize ? "OAuth2" : answerChallenge ? "Digest" : scheme;
  const type = headers["content-type"] ?? "";
  const kind = /json/i.test(type) ? "a JSON body" : /urlencoded|form-data/i.test(type) ? "a form" : "a body";
  const toldElsewhere = [login && "authorization", body && kind !== "a body" && "content-type", backend && "host"];
  return [login && `Logs in with ${login} authentication`, headerLine(headers, toldElsewhere), body && `Sends ${kind}`];
}

function headerLine(headers: Readonly<Record<string, string>>, except: unknown[] = []): string | false {
  const usual = prepareHeaders({});
  const names = Object.keys(headers).filter((name) => headers[name] !== usual[name] && !except.includes(name));
  return names.length > 0 && `Sends the ${names.length > 1 ? "headers" : "header"} ${redact(names.join(", "))}`;
}
