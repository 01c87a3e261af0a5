// The grammar of RFC 7208, section 12. One bad term anywhere voids the whole record.
import { isIPv4, isIPv6 } from "node:net";

export interface Term {
  text: string;
  /** Whether a match means pass. */
  allows: boolean;
  /** A mechanism's or modifier's name, in lower case. */
  name: string;
  /** What follows the `:` or `=`, if there is one. */
  value: string;
}

const MACRO = /%(\{[slodiphv](0*[1-9]\d*)?r?[-.+,/_=]*\}|[%_-])/gi;

/** Outside a domain, the three letters of explanations are macros too. */
const isMacroText = (text: string) => /^[!-$&-~]*$/.test(text.replace(/%\{[crt]/gi, "%{s").replace(MACRO, ""));

const isDomain = (text: string) =>
  /^[!-$&-~]*(\.(?!\d+\.?$)[a-z\d]([a-z\d-]*[a-z\d])?\.?|\0)$/i.test(
    text.replace(MACRO, "\0").replace(/\0(?=.)/g, "x"),
  );
const hasDomain = (rest: string) => rest.startsWith(":") && isDomain(rest.slice(1));
const mayHaveDomain = (rest: string) => rest === "" || hasDomain(rest);
const mayHaveDomainAndLengths = (rest: string) =>
  mayHaveDomain(rest.replace(/(\/(3[0-2]|[12]?\d))?(\/\/(12[0-8]|1[01]\d|[1-9]?\d))?$/, ""));

function hasNetwork(isAddress: (text: string) => boolean, longestPrefix: number) {
  return (rest: string) => {
    const [, address = "", prefix = "0"] = /^:([^/]+)(?:\/(0|[1-9]\d*))?$/.exec(rest) ?? [];
    return isAddress(address) && Number(prefix) <= longestPrefix;
  };
}

/** For each mechanism, whether the text after its name is right. */
const MECHANISMS = new Map<string, (rest: string) => boolean>([
  ["all", (rest) => rest === ""],
  ["include", hasDomain],
  ["exists", hasDomain],
  ["ptr", mayHaveDomain],
  ["a", mayHaveDomainAndLengths],
  ["mx", mayHaveDomainAndLengths],
  ["ip4", hasNetwork(isIPv4, 32)],
  ["ip6", hasNetwork(isIPv6, 128)],
]);

export function isSpf(record: string): boolean {
  return /^v=spf1( |$)/i.test(record);
}

/** The mechanisms in their order and the redirect, or what is wrong with the record. */
export function parseSpf(record: string): { mechanisms: Term[]; redirect?: Term } | { flaw: string } {
  const mechanisms: Term[] = [];
  const modifiers = new Map<string, Term>();
  for (const text of record.split(" ").filter(Boolean).slice(1)) {
    const [, qualifier = "", word = "", rest = ""] = /^([-+~?]?)([a-z][\w.-]*)(.*)$/i.exec(text) ?? [];
    const term = {
      text,
      allows: ["", "+"].includes(qualifier),
      name: word.toLowerCase(),
      value: /^[:=]/.test(rest) ? rest.slice(1) : "",
    };
    if (qualifier || !rest.startsWith("=")) {
      const accepts = MECHANISMS.get(term.name);
      if (!accepts) return { flaw: `"${text}" is not an SPF mechanism` };
      if (!accepts(rest)) return { flaw: `"${text}" is malformed` };
      mechanisms.push(term);
    } else if (["redirect", "exp"].includes(term.name)) {
      if (!isDomain(term.value)) return { flaw: `"${text}" is malformed` };
      if (modifiers.has(term.name)) return { flaw: `"${term.name}=" appears twice` };
      modifiers.set(term.name, term);
    } else if (!isMacroText(term.value)) {
      return { flaw: `"${text}" is malformed` };
    }
  }
  return { mechanisms, redirect: modifiers.get("redirect") };
}
