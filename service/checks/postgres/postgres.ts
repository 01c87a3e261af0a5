import { createRequire } from "node:module";
import { z } from "zod";
import { secret } from "../../base/config-values.ts";
import { condition } from "../../conditions/condition.ts";
import { evaluate, evaluateWithin } from "../../conditions/evaluate.ts";
import { listCondition, numberCondition } from "../../conditions/subjects.ts";
import { family } from "../../net/connect.ts";
import { formatAddress } from "../../net/errors.ts";
import { tlsOptions } from "../../net/tls-options.ts";
import { defineCheck } from "../check.ts";
import { durationMs, judgeDuration } from "../duration-condition.ts";
import { expectAndWarn, judgeBoth } from "../expectations.ts";
import { postgresUrl } from "./url.ts";

export const postgres = defineCheck({
  schema: z
    .strictObject({
      type: z.literal("postgres"),
      url: postgresUrl.describe("Such as postgres://user:password@host:5432/database?sslmode=require."),
      password: secret.optional().describe("In place of the one in url, and without percent-encoding."),
      tls: tlsOptions.optional().describe("Requires TLS, with these options."),
      family: family.optional(),
      query: z.string().trim().min(1).default("SELECT 1").describe("One statement, run in a read-only transaction."),
      ...expectAndWarn(
        {
          rows: listCondition.optional().describe("The list of rows, each a mapping by column name."),
          rowCount: numberCondition.optional().describe("The number of rows."),
          value: condition.optional().describe("The first column of the first row."),
          durationMs,
        },
        "Conditions on the result. Without any, the query only has to succeed.",
      ),
    })
    .describe("Runs a read-only query on PostgreSQL and judges its rows.")
    .transform(({ url, password = url.password, tls, family, ...check }, context) => {
      if (tls && url.sslmode === "disable") {
        context.addIssue({ code: "custom", path: ["tls"], message: "cannot be used with sslmode=disable" });
      }
      // Loaded during a run, the driver would add to the durationMs of every check in progress.
      createRequire(import.meta.url)("pg");
      return { ...check, target: { ...url, password, tls, family } };
    }),
  label: ({ target }) => `postgres ${formatAddress(target.host, target.port)}/${target.database}`,
  async run(check, { scope }) {
    const { readOnlyQuery } = await import("./query.ts");
    const started = performance.now();
    const { rows, value } = await readOnlyQuery(check.target, check.query, scope);
    const ended = performance.now();
    return judgeBoth(check, async (wanted) => [
      ...evaluate(wanted.rowCount, rows.length, "rowCount"),
      ...(await evaluateWithin(scope, wanted.value, value, "value")),
      ...(await evaluateWithin(scope, wanted.rows, rows, "rows")),
      ...judgeDuration(wanted.durationMs, started, ended),
    ]);
  },
});
