import type { Fields } from "../fields.ts";

/** Where the two products judge the same condition differently, by the conditions that it can happen to. */
const DIFFERENCES: [RegExp, string][] = [
  [/\[BODY\][.[]/i, "A path into a body that is not JSON always fails."],
  [
    /^(?=.*\[BODY\]).* [<>]=? /is,
    "Where Gatus took a missing number for 0 and cut off decimals, Watchpost fails and compares exactly.",
  ],
  [
    /^(?=.*\[BODY\]).*pat\(/is,
    'Gatus dropped every "/" before it matched a pattern, so pat(*ab*) also matched "a/b". Watchpost keeps them.',
  ],
  [/^(?=.*\[BODY\][.[]).*pat\(/is, 'pat() sees a list as JSON, ["a","b"], where Gatus saw [a b].'],
];

/** The general differences that can bear on these endpoints. */
export function differencesFor(endpoints: Fields[]): string[] {
  const lists = endpoints.filter(({ source }) => source.url).map((endpoint) => endpoint.list("conditions").map(String));
  const notes = DIFFERENCES.filter(([form]) => lists.flat().some((text) => form.test(text))).map(([, note]) => note);
  const needsAnswer = (text: string) => /^\[(CONNECTED\] == true|STATUS\] == [1-5]\d\d|DNS_RCODE\] == \w+)$/.test(text);
  const isOnDomain = (text: string) => text.includes("[DOMAIN_EXPIRATION]");
  if (!lists.every((list) => list.some(needsAnswer) || (list.length > 0 && list.every(isOnDomain)))) {
    notes.push("A target that cannot be reached always fails, whatever its conditions say.");
  }
  return notes;
}
