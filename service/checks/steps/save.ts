import { z } from "zod";
import { messageOf } from "../../base/errors.ts";
import { compileJsonPath } from "../../conditions/json-path.ts";
import { pattern } from "../../conditions/pattern.ts";
import { VALUE_NAME } from "./placeholders.ts";

const from = z.strictObject({
  json: z.string().optional().describe("A JSONPath into the body. The first value that it finds is saved."),
  header: z.string().toLowerCase().optional().describe("The name of a response header."),
  cookie: z.string().optional().describe("The name of a cookie that this step was given."),
  matches: z.string().optional().describe("A pattern to find in that, or in the body. Its first group is saved."),
});

const source = z
  .union([z.string(), from], "expected a JSONPath, or a mapping with json, header, cookie or matches")
  .transform((given, context) => {
    const where: z.output<typeof from> = typeof given === "string" ? { json: given } : given;
    const { json, header, cookie, matches } = where;
    try {
      const places = [json, header, cookie].filter((place) => place !== undefined).length;
      if (places > 1 || (places === 0 && !matches)) throw new Error("give one of json, header and cookie, or matches");
      if (matches) pattern(matches);
      return { ...where, path: json === undefined ? undefined : compileJsonPath(json) };
    } catch (error) {
      context.addIssue(messageOf(error));
      return z.NEVER;
    }
  });

export type Source = z.output<typeof source>;

/** The `save` key of a step. */
export const save = z.record(z.string(), source).superRefine((sources, context) => {
  for (const name of Object.keys(sources).filter((key) => !VALUE_NAME.test(key))) {
    context.addIssue({ code: "custom", path: [name], message: "a name is a letter, then letters, digits, _ and -" });
  }
});
