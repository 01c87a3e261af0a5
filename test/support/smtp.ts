import { randomUUID } from "node:crypto";
import PostalMime from "postal-mime";
import { SMTPServer } from "smtp-server";
import { until } from "./basics.ts";

/**
 * A real SMTP server on loopback that answers as SES does, stopped after test `t` (if one is given).
 *
 * - `tls: { key, cert }` offers STARTTLS, and demands it before a login. With `secure: true` it starts with TLS.
 * - `credentials: { user, pass }` demands exactly that login. With `{ user, accepts(token) }` it is XOAUTH2,
 *   offered after LOGIN and PLAIN as at Gmail.
 * - `smtp.reply = (step, { from, to, ehlo }) => …` scripts it, and may be async. The steps are `connect`, `auth`,
 *   `mail`, `rcpt` and `data`. Return nothing to accept, a reply such as `"451 try later"`, `"hang"` or `"cut"`.
 *   At `data`, `"cut"` breaks the connection mid-message; `"cut-after"` keeps the message and breaks it before the 250.
 * - `smtp.messages` holds what it accepted: postal-mime's fields (`subject`, `text`, `html`, `messageId`, …) and
 *   `envelope: { from, to }`, `header(name)`, `raw`, `user`, `secure`, `ehlo`, `providerId`, `receivedAt`.
 * - `smtp.logins` holds every `{ user, pass, secure }` it was offered.
 */
export async function startSmtp(t, { tls, secure = false, credentials, reply, port = 0 } = {}) {
  const sockets = new Map();
  let server;

  const smtp = {
    port,
    url: "",
    reply,
    messages: [],
    logins: [],
    connections: 0,
    /** Waits until at least `count` messages have arrived, and gives them all. */
    received: (count = 1) =>
      until(
        () => `${count} messages; got ${JSON.stringify(smtp.messages.map(({ subject }) => subject))}`,
        () => smtp.messages.length >= count && smtp.messages,
      ),
    /** Listens again on the same port. */
    async start() {
      server = new SMTPServer(options);
      server.server.on("connection", (socket) => {
        const { remotePort } = socket.setNoDelay();
        smtp.connections++;
        sockets.set(remotePort, socket);
        socket.on("close", () => sockets.delete(remotePort));
      });
      await new Promise((resolve, reject) => server.on("error", reject).listen(smtp.port, "127.0.0.1", resolve));
      smtp.port = server.server.address().port;
      smtp.url = `${secure ? "smtps" : "smtp"}://127.0.0.1:${smtp.port}`;
    },
    /** Stops listening and breaks every connection. */
    async stop() {
      const closed = new Promise((resolve) => server.server.close(resolve));
      for (const socket of sockets.values()) socket.destroy();
      await closed;
    },
  };

  const cut = (session) => sockets.get(session.remotePort)?.destroy();

  function script(step, session, known = {}) {
    const { mailFrom, rcptTo } = session.envelope ?? {};
    const ehlo = session.hostNameAppearsAs;
    return smtp.reply?.(step, { from: mailFrom?.address, to: rcptTo?.[0]?.address, ehlo, ...known });
  }

  function answer(scripted, session, callback, accept = callback) {
    if (!scripted) accept();
    else if (scripted === "cut") cut(session);
    else if (scripted !== "hang") {
      callback(Object.assign(new Error(scripted.slice(4)), { responseCode: Number(scripted.slice(0, 3)) }));
    }
  }

  async function keep(raw, session) {
    const { mailFrom, rcptTo } = session.envelope;
    const receivedAt = Date.now();
    const parsed = await PostalMime.parse(raw);
    const message = {
      ...parsed,
      envelope: { from: mailFrom.address, to: rcptTo.map(({ address }) => address) },
      header: (name) => parsed.headers.find(({ key }) => key === name.toLowerCase())?.value,
      raw: raw.toString(),
      user: session.user,
      secure: session.secure,
      ehlo: session.hostNameAppearsAs,
      providerId: `0100019a-${randomUUID()}-000000`,
      receivedAt,
    };
    smtp.messages.push(message);
    return message;
  }

  const options = {
    ...(tls && { key: tls.key, cert: tls.cert }),
    secure,
    disabledCommands: [...(tls ? [] : ["STARTTLS"]), ...(credentials ? [] : ["AUTH"])],
    ...(credentials?.accepts && { authMethods: ["LOGIN", "PLAIN", "XOAUTH2"] }),
    allowInsecureAuth: !tls,
    disableReverseLookup: true,
    onConnect: async (session, callback) => answer(await script("connect", session), session, callback),
    async onAuth({ username: user, password, accessToken }, session, callback) {
      const pass = password ?? accessToken;
      smtp.logins.push({ user, pass, secure: session.secure });
      const right = user === credentials.user && (credentials.accepts?.(pass) ?? pass === credentials.pass);
      // As Gmail refuses a token: with a challenge first.
      if (accessToken && !right) return callback(null, { data: { status: "401", schemes: "bearer" } });
      const scripted = (await script("auth", session)) || (!right && "535 Authentication Credentials Invalid");
      answer(scripted, session, callback, () => callback(null, { user }));
    },
    onMailFrom: async ({ address }, session, callback) =>
      answer(await script("mail", session, { from: address }), session, callback),
    onRcptTo: async ({ address }, session, callback) =>
      answer(await script("rcpt", session, { to: address }), session, callback),
    async onData(stream, session, callback) {
      const scripted = await script("data", session);
      if (scripted === "cut") return cut(session);
      const chunks = [];
      stream.on("data", (chunk) => chunks.push(chunk));
      stream.on("end", async () => {
        if (scripted && scripted !== "cut-after") return answer(scripted, session, callback);
        const { providerId } = await keep(Buffer.concat(chunks), session);
        if (scripted) cut(session);
        else callback(null, `Ok ${providerId}`);
      });
    },
  };

  await smtp.start();
  t?.after(() => smtp.stop());
  return smtp;
}
