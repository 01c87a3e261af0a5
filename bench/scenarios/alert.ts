import { setTimeout as sleep } from "node:timers/promises";
import { SMTPServer } from "smtp-server";
import { SECOND } from "../../service/base/duration.ts";
import { WARM_UP } from "../rig/measure.ts";
import { goal, listen, namesOf, percentile, type Run, type Scenario, until } from "../rig/scenario.ts";
import { startTarget } from "../rig/target.ts";
import { httpTest, startWatchpost } from "../rig/watchpost.ts";

/** Far enough apart that no limit on the rate of mail comes into play. */
const SECONDS_PER_ALERT = 3;

async function startMailbox(run: Run) {
  const messages: { text: string; at: number }[] = [];
  const smtp = new SMTPServer({
    disabledCommands: ["AUTH", "STARTTLS"],
    disableReverseLookup: true,
    onData(stream, _session, accept) {
      let text = "";
      stream.on("data", (chunk) => (text += chunk));
      stream.on("end", () => {
        messages.push({ text, at: Date.now() });
        accept();
      });
    },
  });
  return { messages, url: `smtp://127.0.0.1:${await listen(run, smtp.server)}` };
}

export const alert: Scenario = {
  about: "from a failing answer to the alert at the SMTP server, beside tests that run every 5 s",
  size: { tests: 2500, seconds: 60 },
  async run(run) {
    const [target, mailbox] = [await startTarget(run), await startMailbox(run)];
    const victims = namesOf(Math.ceil(run.seconds / SECONDS_PER_ALERT)).map((name) => `${name}-victim`);
    await startWatchpost(run, {
      tests: [
        ...namesOf(run.tests).map((name) => httpTest(target.url, name, 5 * SECOND)),
        ...victims.map((name) => httpTest(target.url, name, SECOND, { failAfter: 1, actions: ["oncall"] })),
      ],
      actions: [{ name: "oncall", type: "email", to: ["ops@example.com"], groupWait: "0s", groupInterval: "0s" }],
      env: { SMTP_URL: mailbox.url, MAIL_FROM: "watchpost@example.com" },
    });
    await sleep(WARM_UP);

    const delays = [];
    for (const name of victims) {
      const passes = target.arrivals.get(name)?.length ?? 0;
      target.faults.set(name, "fail");
      const mail = () => mailbox.messages.find(({ text }) => text.includes(name));
      await Promise.all([until(`the alert for ${name}`, mail), sleep(SECONDS_PER_ALERT * SECOND)]);
      delays.push(mail()!.at - target.arrivals.get(name)![passes]!);
    }
    const worst = Math.max(...delays);
    goal(
      "every alert within 250 ms",
      worst <= 250,
      `median ${percentile(delays, 50)} ms; in order: ${delays.join(" ")}`,
    );
  },
};
