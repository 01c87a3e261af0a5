// The same odd zones go to dig and to the dns check. Both must see the same, except where DELIBERATE says otherwise.
import assert from "node:assert/strict";
import { isUtf8 } from "node:buffer";
import { execFile } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { test } from "node:test";
import { promisify } from "node:util";
import { listen, needs } from "../support/basics.ts";
import { runCheck } from "../support/checks.ts";

const TYPES = { A: 1, NS: 2, CNAME: 5, SOA: 6, PTR: 12, MX: 15, TXT: 16, AAAA: 28, SRV: 33, DNAME: 39, CAA: 257 };
const UNKNOWN_TYPE = 65280;
const [SERVFAIL, NXDOMAIN, NOTIMP, REFUSED] = [2, 3, 4, 5];

const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const u16 = (...numbers) => numbers.flatMap((number) => [number >> 8, number & 0xff]);
const u32 = (...numbers) => numbers.flatMap((number) => u16(number >>> 16, number & 0xffff));
const counted = (text) => bytes([Buffer.from(text).length], text);
const name = (text) => bytes(...text.split(".").filter(Boolean).map(counted), [0]);
/** A pointer to the name in the question. */
const ASKED = [0xc0, 12];

function record(type, data, owner?, ttl = 60) {
  return bytes(owner ? name(owner) : ASKED, u16(TYPES[type] ?? type, 1), u32(ttl), u16(data.length), data);
}
const a = (last, owner?) => record("A", [192, 0, 2, last], owner);
const cname = (target, owner?) => record("CNAME", name(target), owner);
const txt = (...strings) => record("TXT", bytes(...strings.map(counted)));
const mx = (host, owner?) => record("MX", bytes(u16(host === "." ? 0 : 10), name(host)), owner);
const caa = (flags, tag, value) => record("CAA", bytes([flags], counted(tag), value));
const soa = (mailbox, owner?) => record("SOA", bytes(name("NS.test"), mailbox, u32(4_000_000_000, 2, 3, 4, 5)), owner);
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const AUTHORITY = [soa(name("ops.test"), "test")];

/** By title: the type to ask for, the records of the answer, and whatever else is odd. */
const ZONES = {
  "a chain of CNAMEs": ["A", [cname("b.test"), cname("c.test", "b.test"), a(1, "c.test")]],
  "a chain of twelve": [
    "A",
    [cname("0.test"), ...times(11, (n) => cname(`${n + 1}.test`, `${n}.test`)), a(1, "11.test")],
  ],
  "a chain out of order": ["A", [a(1, "c.test"), cname("c.test", "b.test"), cname("b.test")]],
  "a chain that leaves the zone": ["A", [cname("elsewhere.example")]],
  "a chain that ends nowhere": ["A", [cname("gone.test")], { code: NXDOMAIN }],
  "a CNAME loop": ["A", [cname("b.test"), cname("odd.test", "b.test")]],
  "a CNAME itself": ["CNAME", [cname("_Key._domainkey.Test")]],
  "a CNAME with the rest of its chain": ["CNAME", [cname("b.test"), cname("c.test", "b.test")]],
  "a DNAME": ["A", [record("DNAME", name("example"), "test"), cname("odd.example"), a(1, "odd.example")]],
  "TXT behind a CNAME": ["TXT", [cname("b.test"), record("TXT", counted("x"), "b.test")]],
  "no TXT behind a CNAME": ["TXT", [cname("b.test")]],
  "MX behind a CNAME": ["MX", [cname("b.test"), mx("mail.test", "b.test")]],
  "no MX behind a CNAME": ["MX", [cname("b.test")]],
  "no NS behind a CNAME": ["NS", [cname("b.test")]],
  "SOA behind a CNAME": ["SOA", [cname("b.test"), soa(name("ops.test"), "b.test")]],
  "no SOA behind a CNAME": ["SOA", [cname("b.test")], { authority: AUTHORITY }],
  "no CAA behind a CNAME": ["CAA", [cname("b.test")]],
  "PTR behind a CNAME": ["PTR", [cname("1.0/25.test"), record("PTR", name("shop.test"), "1.0/25.test")]],
  "several PTR records": ["PTR", [record("PTR", name("a.test")), record("PTR", name("B.test"))]],
  "a PTR to a service": ["PTR", [record("PTR", name("Front Desk._ipp._tcp.test"))]],
  "truncation, then TCP": ["A", times(250, (n) => a(n))],
  "truncation in the middle of a record": ["A", times(250, (n) => a(n)), { cut: true }],
  "a large datagram": ["A", times(60, (n) => a(n)), { datagram: 1232 }],
  "a long TXT over TCP": ["TXT", [txt(...times(40, (n) => String(n % 10).repeat(255)))]],
  "split and empty TXT strings": ["TXT", [txt("v=spf1 ", "", "-all"), txt("b")]],
  "an empty TXT": ["TXT", [txt("")]],
  "a character split between strings": ["TXT", [txt([0x63, 0xc3], [0xa9])]],
  "odd bytes in TXT": ["TXT", [txt([0x61, 0, 9, 10, 0x22, 0x5c, 0x3b, 0x7f, 0xff])]],
  "a null MX": ["MX", [mx(".")]],
  "an MX in mixed case": ["MX", [mx("Mail.SHOP.test"), mx("192.0.2.1")]],
  "a compressed MX": ["MX", [record("MX", bytes(u16(5), counted("mx"), ASKED))]],
  "a null SRV": ["SRV", [record("SRV", bytes(u16(0, 0, 0), name(".")))]],
  "a compressed SRV": ["SRV", [record("SRV", bytes(u16(1, 2, 65535), counted("sip"), ASKED))]],
  "CAA records": ["CAA", [caa(128, "issue", "ca.test; id=1"), caa(0, "issuewild", ";"), caa(0, "tbs", "x")]],
  "a CAA without a value": ["CAA", [caa(0, "issue", "")]],
  "a large serial, and a dot in the mailbox": ["SOA", [soa(bytes(counted("ann.lee"), name("test")))]],
  "IPv4 in IPv6": [
    "AAAA",
    [record("AAAA", u16(0, 0, 0, 0, 0, 0xffff, 0xc000, 0x201)), record("AAAA", u16(1, 0, 0, 2, 0, 0, 0, 3))],
  ],
  "a record twice": ["A", [a(1), a(1)]],
  "the highest TTL": ["A", [record("A", [192, 0, 2, 1], undefined, 0xffffffff)]],
  "a record of an unknown type": ["A", [record(UNKNOWN_TYPE, [1, 2, 3]), a(1)]],
  "an owner in another case": ["A", [a(1, "ODD.TEST")]],
  "a question that comes back in upper case": ["A", [a(1)], { shouts: true }],
  "a name in mixed case": ["A", [a(1)], { ask: "Odd.TEST." }],
  "a name with an umlaut": ["A", [a(1)], { ask: "bücher.test", wire: "xn--bcher-kva.test" }],
  "a wildcard itself": ["A", [a(1)], { ask: "*.test" }],
  "a name under a wildcard": ["A", [a(1)], { ask: "_any.-thing.test" }],
  "a classless reverse name": ["PTR", [record("PTR", name("a.test"))], { ask: "1.0/25.2.0.192.in-addr.arpa" }],
  "the root": ["NS", [record("NS", name("a.test"))], { ask: "." }],
  "an onion name": ["A", [a(1)], { ask: "odd.onion" }],
  NODATA: ["AAAA", [], { authority: AUTHORITY }],
  "NODATA for SOA": ["SOA", [], { authority: AUTHORITY }],
  "a referral": ["NS", [], { authority: [record("NS", name("ns.test"))] }],
  NXDOMAIN: ["A", [], { code: NXDOMAIN, authority: AUTHORITY }],
  SERVFAIL: ["A", [], { code: SERVFAIL }],
  REFUSED: ["A", [], { code: REFUSED }],
  NOTIMP: ["A", [], { code: NOTIMP }],
  "a server without EDNS": ["A", [a(1)], { refusesEdns: true }],
  "a reply with the wrong id first": ["A", [a(1)], { decoy: true }],
  "bytes after the last record": ["A", [bytes(a(1), [0, 0, 0])]],
  "a name that points at itself": ["NS", [record("NS", [0xc0, 38])]],
  "an address that is too long": ["A", [record("A", [192, 0, 2, 1, 1])]],
  "an address that is too short": ["A", [record("A", [192, 0])]],
};

/** What the check sees instead. docs/reference/network-checks.md gives the reasons. */
const DELIBERATE = {
  "a CNAME with the rest of its chain": ["b.test"],
  "a PTR to a service": ["front desk._ipp._tcp.test"],
  "a server without EDNS": ["192.0.2.1"],
};

function replyTo(query, [, answers, odd = {}], overUdp) {
  const question = query.subarray(12, query.indexOf(0, 12) + 5);
  const expected = name(odd.wire ?? odd.ask ?? "odd.test").toString("latin1");
  const isExpected = question.subarray(0, -4).toString("latin1").toLowerCase() === expected.toLowerCase();
  const message = (flags, records = [], authority = []) => {
    const header = u16(query.readUInt16BE(0), 0x8580 | flags, 1, records.length, authority.length, 0);
    const shown = odd.shouts ? Buffer.from(question.toString("latin1").toUpperCase(), "latin1") : question;
    return bytes(header, shown, ...records, ...authority);
  };
  if (!isExpected) return message(REFUSED);
  if (odd.refusesEdns && query.readUInt16BE(10) > 0) return message(1);
  const whole = message(odd.code ?? 0, answers, odd.authority);
  if (!overUdp || whole.length <= (odd.datagram ?? 512)) return whole;
  return odd.cut ? message(0x200, answers).subarray(0, 512) : message(0x200);
}

/** Serves one zone over UDP and TCP, and gives the port. */
async function serve(t, zone) {
  const tcp = createServer((socket) => {
    socket
      .on("error", () => {})
      .on("data", (query) => {
        const reply = replyTo(query.subarray(2), zone, false);
        socket.write(bytes(u16(reply.length), reply));
      });
  });
  const port = await listen(t, tcp);
  const udp = createSocket("udp4").on("message", (query, from) => {
    const reply = replyTo(query, zone, true);
    if (zone[2]?.decoy) udp.send(bytes([reply[0] ^ 1], reply.subarray(1, -1), [99]), from.port, from.address);
    udp.send(reply, from.port, from.address);
  });
  await once(udp.bind(port, "127.0.0.1"), "listening");
  t.after(() => udp.close());
  return port;
}

function unquoted(strings) {
  const escaped = [...strings.matchAll(/"((?:\\.|[^"])*)"/g)].map(([, text]) => text).join("");
  const text = escaped.replace(/\\(\d{3}|.)/g, (_, code) => (code.length > 1 ? String.fromCharCode(code) : code));
  const raw = Buffer.from(text, "latin1");
  return isUtf8(raw) ? raw.toString() : text;
}

/** dig's text of a record, in the form that the manual gives for an answer. */
function asAnswer(type, text) {
  if (type === "TXT") return unquoted(text);
  if (type === "CAA") return text.replace(/".*/, unquoted);
  return text.toLowerCase().replace(/(?<=\S)\.(?= |$)/g, "");
}

/** The sorted answers, or a word for why there are none. */
async function digSees(port, type, asked) {
  const args = ["-r", "@127.0.0.1", "-p", String(port), "-q", asked, "-t", type, "+noall", "+comments", "+answer"];
  const { stdout } = await promisify(execFile)("dig", args).catch((error) => error);
  if (/malformed|bad packet|extra input/i.test(stdout) && !/Truncated/.test(stdout)) return "malformed";
  const status = [...stdout.matchAll(/status: (\w+)/g)].at(-1)?.[1];
  assert.ok(status, stdout);
  if (status !== "NOERROR") return status;
  const found = [...stdout.matchAll(new RegExp(`^[^;\\s]+\\s+\\d+\\s+IN\\s+${type}\\s+(.*)$`, "gm"))];
  return found.length > 0 ? found.map(([, text]) => asAnswer(type, text)).sort() : "NODATA";
}

for (const [title, zone] of Object.entries(ZONES)) {
  test(title, needs("dig"), async (t) => {
    const [type, , { ask = "odd.test", wire = ask } = {}] = zone;
    const port = await serve(t, zone);
    const byDig = await digSees(port, type, wire);
    if (title in DELIBERATE) assert.notDeepEqual(DELIBERATE[title], byDig, "this is no difference any more");
    const wanted = DELIBERATE[title] ?? byDig;
    const expect = Array.isArray(wanted) ? { answers: { equals: wanted } } : {};
    const { status, message } = await runCheck({
      type: "dns",
      name: ask,
      record: type,
      resolver: `127.0.0.1:${port}`,
      expect,
    });
    if (Array.isArray(wanted)) assert.equal(status, "pass", `${message}; dig sees ${JSON.stringify(byDig)}`);
    else assert.match(message, wanted === "NODATA" ? /has no \w+ record/ : new RegExp(wanted));
  });
}
