/** One line of a diagnosis. `warn` does not stop an alert today, and `skipped` was not looked at. */
export interface Finding {
  /** What it is about, such as `spf`. */
  topic: string;
  status: "ok" | "warn" | "fail" | "skipped";
  message: string;
  /** Every `warn` and `fail` has one. */
  fix?: string;
}

export function findingsOn(topic: string) {
  return {
    ok: (message: string): Finding => ({ topic, status: "ok", message }),
    warn: (message: string, fix: string): Finding => ({ topic, status: "warn", message, fix }),
    fail: (message: string, fix: string): Finding => ({ topic, status: "fail", message, fix }),
    skipped: (message: string): Finding => ({ topic, status: "skipped", message }),
  };
}

/** The failures, as a check reports them. */
export function problemsIn(findings: Finding[]): { message: string }[] {
  return findings
    .filter(({ status }) => status === "fail")
    .map(({ topic, message, fix }) => ({ message: `${topic}: ${message} (${fix})` }));
}
