const DOMAIN = String.raw`[\w\u00c0-\u052f-]{1,63}(?:\.[\w\u00c0-\u052f-]{1,63}){0,10}|\[[\w.:]{1,50}\]`;
/** A local part whose ends are marked, so that it may hold all that RFC 5322 allows. */
const DELIMITED = String.raw`[\w\u00c0-\u052f.!#$%&'*+/=?^\x60{|}~-]{1,128}`;
/** In prose, a quote, a bullet or a sign that clings to the word before is no part of the address. */
const IN_PROSE = String.raw`(?:[\w\u00c0-\u052f]|(?<![^\s<("'[:;,])[!#$%&+=?^~])[\w\u00c0-\u052f.!#$%&'*+/=?^~-]{0,127}`;
const LOCAL = String.raw`"[ !#-?A-~]{1,64}"|(?<=<)${DELIMITED}(?=@(?:${DOMAIN})>)|${IN_PROSE}`;

/** The source of a pattern for one address. */
export const ADDRESS = `(?:${LOCAL})@(?:${DOMAIN})`;
const ANYWHERE = new RegExp(String.raw`(?<![\w\u00c0-\u052f/]|/\.)${ADDRESS}`, "g");
const BRACKETED = new RegExp(`<(${ADDRESS})>`);
const WHOLE_FIELD = new RegExp(String.raw`^(?:[\w-]+ ?;)?\s*(?!SMTP=)(${DELIMITED}@(?:${DOMAIN}))$`);
const NEXT_IN_LIST = new RegExp(String.raw`[>"']?(?:[,;] ?| and )[<"']?(${ADDRESS})`, "y");

export function addressesIn(text: string): string[] {
  // An X.400 name carries its Internet address as "SMTP=ann@dest.example".
  return text.includes("@") ? (text.match(ANYWHERE) ?? []).map((address) => address.replace(/^SMTP=/, "")) : [];
}

/** An address and those that follow it in a list, such as "ann@a.example, bob@b.example and cy@c.example". */
export function listFrom(address: string, line: string): string[] {
  const list = [address];
  NEXT_IN_LIST.lastIndex = line.indexOf(address) + address.length;
  for (let next; (next = NEXT_IN_LIST.exec(line)?.[1]);) list.push(next);
  return list;
}

/** The address of a header or field, whose display name may itself look like an address. */
export function addressIn(text: string): string {
  return (BRACKETED.exec(text) ?? WHOLE_FIELD.exec(text))?.[1] ?? addressesIn(text)[0] ?? "";
}

/** The addresses of a header that lists them with commas. */
export function addressesOfList(text: string): string[] {
  return text.split(/,(?![^"@]{0,64}"@)/).flatMap((item) => WHOLE_FIELD.exec(item)?.[1] ?? addressesIn(item));
}

export function domainOf(address: string): string {
  return address.slice(address.lastIndexOf("@") + 1).toLowerCase();
}
