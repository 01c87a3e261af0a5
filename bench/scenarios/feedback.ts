import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../../service/base/duration.ts";
import { ses, startAws } from "../../test/support/aws.ts";
import { usageBelow } from "../rig/processes.ts";
import { goal, mib, note, type Scenario, until } from "../rig/scenario.ts";
import { startWatchpost } from "../rig/watchpost.ts";

/** Far more bounces than a real account survives: they are the events that cost most. */
function eventOf(index: number): object {
  const mail = { to: `user${index}@example.org` };
  if (index % 10 === 0) return ses.hardBounce(mail);
  return index % 10 === 1 ? ses.softBounce(mail) : ses.delivery(mail);
}

export const feedback: Scenario = {
  about: "draining a queue of SES events, where --tests is their number",
  size: { tests: 10_000, seconds: 120 },
  async run(run) {
    const aws = await startAws({ visibilitySeconds: 120 });
    run.onEnd(aws.close);
    for (let from = 0; from < run.tests; from += 10) {
      await aws.enqueue(Array.from({ length: Math.min(10, run.tests - from) }, (_, index) => eventOf(from + index)));
    }
    const watchpost = await startWatchpost(run, {
      tests: [{ name: "idle", checks: [{ type: "succeed" }] }],
      env: aws.env,
    });
    const [queued, before, began] = [await aws.depth(), await usageBelow([watchpost.pid]), performance.now()];
    await until("an empty queue", async () => (await sleep(100), (await aws.depth()) === 0), run.seconds * SECOND);
    const perSecond = queued / ((performance.now() - began) / SECOND);
    const after = await usageBelow([watchpost.pid]);

    const lastDead = `user${Math.floor((run.tests - 1) / 10) * 10}@example.org`;
    const answer = await (await fetch(`${watchpost.url}/api/v1/suppressions/${lastDead}`)).text();
    if (!answer.includes('"suppressed":true') || (await aws.deadLetters()) > 0) throw new Error("events were lost");
    goal("500 events a second", perSecond >= 500, `${perSecond.toFixed(0)}, with the queue's server on the same cores`);
    note(
      `${((after.cpuUs - before.cpuUs) / queued).toFixed(0)} µs of CPU an event, PostgreSQL included; ${mib(after.pss)} at the end`,
    );
  },
};
