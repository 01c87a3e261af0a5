import { condition, conditionOn, editorSchema } from "./condition.ts";
import { amountOf, COUNT, DAYS, MILLISECONDS, PERCENT, type Scale, STATUS } from "./scales.ts";

// Conditions on a value whose type is known. These take shorter forms, and refuse what would fail on every run.

const WITH_LISTS = editorSchema("codeCondition", { takesLists: true });

/** On an exit code or a count. */
export const numberCondition = conditionOn(WITH_LISTS, COUNT);

/** On an HTTP status. */
export const statusCondition = conditionOn(WITH_LISTS, STATUS);

const WITH_DURATIONS = editorSchema("timeCondition", { examples: [{ lt: "500ms" }, { gte: "14d" }] });

/** On a measurement, where a value alone is meant as a limit. */
function limitCondition(operator: "lt" | "gte", scale: Scale) {
  return conditionOn(WITH_DURATIONS, scale, (source) =>
    amountOf(source, scale)
      ? `a value alone means exactly that; for a limit write { ${operator}: ${source} }`
      : undefined,
  );
}

export const millisecondsCondition = limitCondition("lt", MILLISECONDS);
export const daysLeftCondition = limitCondition("gte", DAYS);

/** On a share of 100. None and all are meant exactly. */
export const percentCondition = conditionOn(WITH_LISTS, PERCENT, (source) =>
  (amountOf(source, PERCENT) ?? 0) % 100
    ? `a value alone means exactly that; for a limit write { lte: ${source} }`
    : undefined,
);

export const listCondition = condition.superRefine(({ source }, context) => {
  if (typeof source === "object") return;
  context.addIssue("this is a list; put the value under contains, or a condition under every");
});
