import { closest, didYouMean } from "../config/suggest.ts";

/** Says what was probably meant: a test with a title like `typed`, or else one with such a name. */
export function noSuchTestAmong(tests: { name: string; title?: string }[], typed: string, otherwise?: string): string {
  const [names, titles] = [tests.map(({ name }) => name), tests.flatMap(({ title }) => title || [])];
  const title = closest(typed, titles);
  const titled = tests.filter((test) => title && test.title?.toLowerCase() === title.toLowerCase());
  const hint = title
    ? `"${title}" is the title of ${titled.map(({ name }) => `"${name}"`).join(" and ")}.`
    : (didYouMean(typed, names) ?? otherwise);
  return `There is no test "${typed}"${hint ? `; ${hint}` : "."}`;
}
