// Debian's Dovecot and Postfix, each with a scratch config, on loopback. Both need root, to change users.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { findProgram, freePort, scratchDir, until } from "./basics.ts";
import { localCertificate } from "./certificates.ts";

export const SENDER = "watchpost@example.com";
export const PASSWORD = "dummy-mailbox-password";
const NOBODY = 65534;

/**
 * Every user has the same password. `tls: false` offers none. With `tokenInfo`, a URL that ends before the token, it
 * takes OAuth too. `user(name)` gives a Maildir that Postfix, or the test itself, delivers to.
 */
export async function startDovecot(t, { tls = true, tokenInfo = undefined } = {}) {
  const { ca, cert, key } = localCertificate();
  const dir = scratchDir({
    "ca.pem": ca,
    "cert.pem": cert,
    "key.pem": key,
    "oauth2.conf": `tokeninfo_url = ${tokenInfo}\nusername_attribute = email\n`,
  });
  const [port, tlsPort, root] = [await freePort(), await freePort(), join(dir, "mail")];
  writeFileSync(
    join(dir, "dovecot.conf"),
    `protocols = imap
     listen = 127.0.0.1
     base_dir = ${dir}/run
     state_dir = ${dir}/state
     log_path = ${dir}/log
     ssl = ${tls ? `yes\nssl_cert = <${dir}/cert.pem\nssl_key = <${dir}/key.pem` : "no"}
     auth_failure_delay = 0
     auth_mechanisms = plain ${tokenInfo ? "xoauth2" : ""}
     mail_location = maildir:~/Maildir
     ${tokenInfo ? `passdb {\ndriver = oauth2\nmechanisms = xoauth2\nargs = ${dir}/oauth2.conf\n}` : ""}
     passdb {
       driver = static
       mechanisms = plain
       args = password=${PASSWORD}
     }
     userdb {
       driver = static
       args = allow_all_users=yes uid=${NOBODY} gid=${NOBODY} home=${root}/%n
     }
     service anvil {
       unix_listener anvil-auth-penalty {
         mode = 0
       }
     }
     service imap-login {
       inet_listener imap {
         port = ${port}
       }
       inet_listener imaps {
         port = ${tls ? tlsPort : 0}
       }
     }
    `,
  );
  chmodSync(dir, 0o755);
  mkdirSync(root);
  await run(t, "dovecot", ["-F", "-c", join(dir, "dovecot.conf")], port, join(dir, "log"));

  const giveAway = () => execFileSync("chown", ["-R", `${NOBODY}:${NOBODY}`, root]);
  function user(name) {
    const maildir = join(root, name, "Maildir");
    const filesIn = (sub) => readdirSync(join(maildir, sub)).map((file) => join(sub, file));
    const files = () => [...filesIn("new"), ...filesIn("cur")].sort();
    for (const sub of ["new", "cur", "tmp"]) mkdirSync(join(maildir, sub), { recursive: true });
    giveAway();
    let count = 0;
    return {
      url: `imap://${name}:${PASSWORD}@127.0.0.1:${port}`,
      /** Their names hold their flags. */
      files,
      messages: () => files().map((file) => readFileSync(join(maildir, file), "utf8")),
      deliver(content, at = new Date()) {
        const file = `${Math.floor(at.getTime() / 1000)}.M${++count}.test`;
        writeFileSync(join(maildir, "tmp", file), content, { mode: 0o644 });
        utimesSync(join(maildir, "tmp", file), at, at);
        renameSync(join(maildir, "tmp", file), join(maildir, "new", file));
      },
    };
  }
  const doveadm = (...args) => execFileSync(findProgram("doveadm"), ["-c", join(dir, "dovecot.conf"), ...args]);
  return { port, tlsPort, root, caFile: join(dir, "ca.pem"), user, doveadm };
}

/** Takes any mail for example.com, and only then finds out who does not exist. It has no way to send mail elsewhere. */
export async function startPostfix(t, dovecot, users) {
  const [dir, port] = [scratchDir(), await freePort()];
  const etc = join(dir, "etc");
  const mailboxes = users.map((name) => `${name}@example.com=${name}/Maildir/`);
  for (const sub of ["etc", "queue"]) mkdirSync(join(dir, sub));
  chmodSync(dir, 0o755);
  const write = (name, lines) => writeFileSync(join(etc, name), `${lines.join("\n")}\n`);
  write("main.cf", [
    "compatibility_level = 3.6",
    `queue_directory = ${dir}/queue`,
    `data_directory = ${dir}/data`,
    `maillog_file = ${dir}/log`,
    `maillog_file_prefixes = ${dir}`,
    "myhostname = mail.example.com",
    "inet_interfaces = 127.0.0.1",
    "inet_protocols = ipv4",
    "mynetworks = 127.0.0.1/32",
    "mydestination =",
    "alias_maps =",
    "smtpd_peername_lookup = no",
    "default_transport = error:this server relays nowhere",
    "relay_transport = error:this server relays nowhere",
    "smtpd_reject_unlisted_recipient = no",
    "virtual_mailbox_domains = example.com",
    `virtual_mailbox_base = ${dovecot.root}`,
    `virtual_mailbox_maps = inline:{${mailboxes.join(",")}}`,
    "virtual_alias_maps = inline:{team@example.com=left@example.com}",
    `virtual_uid_maps = static:${NOBODY}`,
    `virtual_gid_maps = static:${NOBODY}`,
  ]);
  write("master.cf", [
    `127.0.0.1:${port} inet n - n - - smtpd`,
    "cleanup unix n - n - 0 cleanup",
    "qmgr unix n - n 300 1 qmgr",
    "rewrite unix - - n - - trivial-rewrite",
    ...["bounce", "defer", "trace"].map((name) => `${name} unix - - n - 0 bounce`),
    "postlog unix-dgram n - n - 1 postlogd",
    "virtual unix - n n - - virtual",
    "anvil unix - - n - 1 anvil",
    "error unix - - n - - error",
    "proxymap unix - - n - - proxymap",
  ]);
  // Makes the queue's directories.
  execFileSync(findProgram("postfix"), ["-c", etc, "check"]);
  const daemonDir = execFileSync(findProgram("postconf"), ["-c", etc, "-h", "daemon_directory"], { encoding: "utf8" });
  await run(t, join(daemonDir.trim(), "master"), ["-c", etc], port, join(dir, "log"));
  return { port, url: `smtp://127.0.0.1:${port}` };
}

async function run(t, program, args, port, logFile) {
  const child = spawn(findProgram(program), args, { stdio: ["ignore", "ignore", "inherit"] });
  const ended = once(child, "exit");
  t.after(() => (child.kill(), ended));
  await until(`${program} to listen`, () => {
    if (child.exitCode !== null) throw new Error(`${program} ended: ${existsSync(logFile) && readFileSync(logFile)}`);
    const socket = connect(port, "127.0.0.1");
    return once(socket, "connect").then(
      () => socket.destroy(),
      () => false,
    );
  });
}
