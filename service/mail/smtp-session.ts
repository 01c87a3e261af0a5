import { connect, type Socket } from "node:net";
import { Readable } from "node:stream";
import { createSecureContext, type SecureContext } from "node:tls";
import SMTPConnection, { type SMTPConnectionCustomAuthContext } from "nodemailer/lib/smtp-connection";
import { formatDuration, SECOND } from "../base/duration.ts";
import type { TokenLogin } from "./credentials.ts";
import type { MailSettings } from "./settings.ts";

export interface Envelope {
  from: string;
  to: string;
}

export interface Deadlines {
  /** For everything up to the server's leave to send the message. */
  beforeDataMs: number;
  /** Longer, because giving up on a server that has the message and is still scanning it makes a duplicate. */
  afterDataMs: number;
}

export const DEADLINES: Deadlines = { beforeDataMs: 20 * SECOND, afterDataMs: 60 * SECOND };

/** Under the plain name XOAUTH2, nodemailer would prefer whichever password login the server offers beside it. */
const TOKEN_LOGIN = "XOAUTH2-ONLY";

/**
 * One connection to the server, good for one message at a time until something fails. It uses nodemailer's SMTP client
 * without its transports, whose pool sends again by itself and whose timeouts a trickle of bytes resets.
 */
export class SmtpSession {
  readonly #settings: MailSettings;
  readonly #secureContext: SecureContext;
  #socket: Socket | undefined;
  #client: SMTPConnection | undefined;
  #fail: (error: Error) => void = () => {};

  constructor(settings: MailSettings, secureContext: SecureContext) {
    this.#settings = settings;
    this.#secureContext = secureContext;
  }

  get open(): boolean {
    return this.#client?.destroyed === false && this.#socket?.destroyed === false;
  }

  /** Connects if need be, and gives the reply with which the server accepted the message. */
  async send(envelope: Envelope, content: Buffer, deadlines: Deadlines): Promise<string> {
    let timer: NodeJS.Timeout | undefined;
    const allow = (ms: number, complaint: string) => {
      clearTimeout(timer);
      timer = setTimeout(() => this.#fail(new Error(`${complaint} within ${formatDuration(ms)}`)), ms);
    };
    // The client reads the message only once the server has answered DATA.
    const body = new Readable({
      read() {
        allow(deadlines.afterDataMs, "no answer to the message");
        this.push(content);
        this.push(null);
      },
    });
    try {
      allow(deadlines.beforeDataMs, "no answer");
      const client = this.#client ?? (await this.#connect());
      await this.#step((done) => client.send({ ...envelope }, body, done));
      return client.lastServerResponse || "";
    } catch (error) {
      this.destroy();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  /** Goes as far as the login, and sends nothing. The caller bounds the time. */
  async greet(): Promise<{ loggedIn: boolean; encrypted: boolean }> {
    const client = await this.#connect();
    return { loggedIn: client.authenticated, encrypted: client.secure };
  }

  /** Says goodbye, without waiting long for the answer. */
  quit(): void {
    if (this.open) this.#client?.quit();
    this.#socket?.unref();
    setTimeout(() => this.destroy(), SECOND).unref();
  }

  destroy(): void {
    this.#fail(new Error("the connection was closed on our side"));
    this.#client?.close();
    this.#socket?.destroy();
  }

  async #connect(): Promise<SMTPConnection> {
    const { host, port, tls, ehloName, credentials } = this.#settings;
    // Our own socket resolves the name as every other program does, /etc/hosts first.
    const socket = (this.#socket = connect({ host, port, noDelay: true }));
    socket.on("error", (error) => this.#fail(error));
    await this.#step((done) => socket.once("connect", done));

    const client = (this.#client = new SMTPConnection({
      connection: socket,
      host,
      port,
      name: ehloName,
      secure: tls === "implicit",
      requireTLS: tls === "required",
      ignoreTLS: tls === "off",
      tls: { secureContext: this.#secureContext, rejectUnauthorized: true },
      customAuth:
        credentials && "tokens" in credentials ? { [TOKEN_LOGIN]: (sasl) => xoauth2(sasl, credentials) } : undefined,
    }));
    client.on("error", (error: Error) => this.#fail(error));
    // Deferred, so that a reply which explains the end is reported instead.
    client.on("end", () => setImmediate(() => this.#fail(new Error("Connection closed unexpectedly"))));
    await this.#step((done) => client.connect(done));
    if (credentials && client.allowsAuth) {
      const login = "tokens" in credentials ? { user: credentials.user, method: TOKEN_LOGIN } : { ...credentials };
      await this.#step((done) => client.login(login, done));
    }
    return client;
  }

  /** Waits for a callback, which the client never calls when the connection fails meanwhile. */
  #step(start: (done: (error?: Error | null) => void) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#fail = reject;
      start((error) => (error ? reject(error) : resolve()));
    });
  }
}

/** nodemailer's own XOAUTH2 wants its own token source, and hides why that failed. */
async function xoauth2({ sendCommand }: SMTPConnectionCustomAuthContext, { user, tokens }: TokenLogin): Promise<void> {
  const token = await tokens.get();
  const proof = Buffer.from(`user=${user}\x01auth=Bearer ${token}\x01\x01`).toString("base64");
  const first = await sendCommand(`AUTH XOAUTH2 ${proof}`);
  // Gmail explains a refusal in a challenge, and refuses once that is answered.
  const { status } = first.status === 334 ? await sendCommand("") : first;
  if (status === 235) return;
  tokens.discard(token);
  throw new Error("the token was refused");
}

/** A CA that is given is trusted by itself, even if another has signed it. */
export function trustOf({ ca }: Pick<MailSettings, "ca">): SecureContext {
  return createSecureContext(ca ? { ca, allowPartialTrustChain: true } : {});
}
