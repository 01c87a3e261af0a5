import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { buffer } from "node:stream/consumers";
import { getRequestListener } from "@hono/node-server";
import { Hono } from "hono";
import PostalMime, { type Email } from "postal-mime";
import { escapeHtml } from "../actions/message/html.ts";
import { SECOND } from "../base/duration.ts";
import { formatAddress } from "../net/errors.ts";
import { listenNear, LOOPBACK } from "./listen.ts";
import { page } from "./page.ts";

/** Somewhere on this machine for alerts to go. */
export interface Mailbox {
  smtpUrl: string;
  /** Where to read them, for the user. */
  description: string;
  stop(): void;
}

const MAILHOG_PAGE = `http://${LOOPBACK}:8025`;

/** MailHog, or whatever else greets as a mail server at that address. */
export async function findMailHog(host: string, port: number): Promise<Mailbox | undefined> {
  const socket = connect({ host, port });
  try {
    const [greeting] = await once(socket, "data", { signal: AbortSignal.timeout(2 * SECOND) });
    if (!String(greeting).startsWith("220")) return undefined;
  } catch {
    return undefined;
  } finally {
    socket.destroy();
  }
  const address = formatAddress(host, port);
  return {
    // A mail catcher's certificate, if it has one, is self-signed.
    smtpUrl: `smtp://${address}?ignoreTLS=true`,
    description: `MailHog at ${address}; its page is usually ${MAILHOG_PAGE}`,
    stop() {},
  };
}

/** An SMTP server that keeps its mail in memory and shows it on a page. */
export async function startMailbox(pagePort: number, onMail: (mail: Email) => void): Promise<Mailbox> {
  const { SMTPServer } = await import("smtp-server");
  const inbox: Email[] = [];
  const smtp = new SMTPServer({
    disabledCommands: ["AUTH", "STARTTLS"],
    disableReverseLookup: true,
    closeTimeout: 1,
    onData(stream, _session, done) {
      const keep = (mail: Email) => {
        inbox.push(mail);
        onMail(mail);
        done();
      };
      buffer(stream)
        .then((raw) => PostalMime.parse(raw))
        .then(keep, done);
    },
  });
  // A client that hangs up is no reason to stop.
  smtp.on("error", () => {});
  const web = createServer(getRequestListener(inboxPages(inbox).fetch));
  return {
    smtpUrl: `smtp://${LOOPBACK}:${await listenNear(smtp.server, 0)}`,
    description: `http://${LOOPBACK}:${await listenNear(web, pagePort)}`,
    stop() {
      smtp.close();
      web.close().closeAllConnections();
    },
  };
}

function inboxPages(inbox: Email[]): Hono {
  return new Hono()
    .get("/", (context) => {
      const list = inbox.length > 0 ? `<ul>${inbox.map(inboxEntry).reverse().join("")}</ul>` : "<p>No mail yet.</p>";
      return context.html(page("Mailbox", list, '<meta http-equiv="refresh" content="2">'));
    })
    .get("/:index{[0-9]+}", (context) => {
      const mail = inbox[Number(context.req.param("index"))];
      if (!mail) return context.notFound();
      // As in a mail program, nothing in a message may run or load.
      context.header("content-security-policy", "default-src 'none'; style-src 'unsafe-inline'");
      return mail.html ? context.html(mail.html) : context.text(mail.text ?? "");
    });
}

function inboxEntry({ subject = "(no subject)", to = [], date = "" }: Email, index: number): string {
  const details = `to ${to.map(({ address }) => address).join(", ")} at ${new Date(date).toLocaleTimeString()}`;
  return `<li><a href="/${index}">${escapeHtml(subject)}</a><small>${escapeHtml(details)}</small></li>`;
}
