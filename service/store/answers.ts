import { createHash } from "node:crypto";
import type { KeptAnswers } from "../checks/check.ts";
import { at, type Sql } from "./database.ts";

/** A question may have credentials in it. */
const hashOf = (question: string) => createHash("sha256").update(question).digest("hex");

export function keptAnswers(sql: Sql): KeptAnswers {
  return {
    async read(question) {
      const [row] = await sql.query<{ answer: string }>("SELECT answer FROM kept_answers WHERE question_hash = $1", [
        hashOf(question),
      ]);
      return row && JSON.parse(row.answer);
    },
    async write(question, answer) {
      await sql.query(
        `INSERT INTO kept_answers VALUES ($1, $2, ${at("$3")})
         ON CONFLICT (question_hash) DO UPDATE SET answer = excluded.answer, kept_at = excluded.kept_at`,
        [hashOf(question), JSON.stringify(answer), sql.clock.now()],
      );
    },
  };
}
