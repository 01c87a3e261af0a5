import type { DeliveryError, Receipt } from "../../base/delivery.ts";
import { prepareRequest, type RequestOptions } from "../../net/http/request.ts";
import { type HttpUrl, toHttpUrl } from "../../net/http/url.ts";
import type { TlsSettings } from "../../net/tls-options.ts";
import type { Delivery } from "../action.ts";
import { summarizeDelivery, type Summary } from "../message/summary.ts";
import { expecting, refusal } from "../webhook/answer.ts";
import { type Answer, deliver, type Judge, type Route } from "../webhook/transport.ts";

export interface ProviderAction extends Route {
  url: HttpUrl;
  tls?: TlsSettings | undefined;
}

export type Post = Pick<RequestOptions, "url" | "json" | "body" | "auth"> & {
  /** These differ with each alert, and hold nothing but ASCII. */
  headers?: Record<string, string>;
};

/** What a service's module exports. */
export interface Provider<Action> {
  /** It keeps incidents of its own, and cannot resolve one that it never saw open. */
  tracksIncidents?: boolean;
  compose(action: Action, summary: Summary): Post;
  /** A refusal that the status alone would not show, or not explain. */
  refusalIn?(answer: Answer): DeliveryError | undefined;
}

const WEB_PAGE = /^\s*<(!doctype html|html)/i;

export async function send<Action extends ProviderAction>(
  provider: Provider<Action>,
  action: Action,
  delivery: Delivery,
  publicUrl: string | undefined,
): Promise<Receipt> {
  const messages = provider.tracksIncidents ? delivery.alerts.map((alert) => [alert]) : [delivery.alerts];
  let receipt: Receipt = {};
  for (const alerts of messages) {
    const { headers, ...post } = provider.compose(action, summarizeDelivery({ ...delivery, alerts }, publicUrl));
    // The headers are added afterwards, since this keeps those that it is given.
    const request = prepareRequest({ ...post, tls: action.tls });
    const complete = { ...request, headers: { ...request.headers, ...headers } };
    receipt = await deliver(complete, action, judgeOf(provider), delivery.signal);
  }
  return receipt;
}

/** The same server and login, with another path or query. */
export function edited(url: HttpUrl, edit: (url: URL) => void): HttpUrl {
  const copy = new URL(url.href);
  edit(copy);
  return { ...url, ...toHttpUrl(copy) };
}

function judgeOf({ refusalIn }: Pick<Provider<never>, "refusalIn">): Judge {
  return {
    needsBody: true,
    verdict(answer, scope) {
      if (answer.status < 300 && WEB_PAGE.test(answer.text)) {
        throw refusal(answer, "ours", "that is a web page, and no answer to an alert; check the url");
      }
      const refused = refusalIn?.(answer);
      if (refused) throw refused;
      return expecting({}).verdict(answer, scope);
    },
  };
}
