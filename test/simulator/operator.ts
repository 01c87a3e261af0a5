import { removeSuppression } from "../../service/store/feedback/suppressions.ts";
import { acknowledge } from "../../service/store/incidents.ts";
import { addSilence, endSilence } from "../../service/store/silences.ts";
import { requestRun } from "../../service/store/run-requests.ts";

/** What people and SES do to the service, through any replica that answers. They try again until it has worked. */
export function operatorOf({ time, random, history }, replicas) {
  function ask(request, until = Infinity) {
    if (time.seconds > until) return;
    const again = () => void time.after(2000, () => ask(request, until));
    const replica = random.pick(replicas.filter(({ ready }) => ready));
    if (!replica) return again();
    const { engine } = replica;
    const giveUp = time.after(20_000, again);
    request(replica).then(
      () => (giveUp(), engine.refresh()),
      () => (giveUp(), again()),
    );
  }

  let unreported = 0;
  return {
    report(event, onStored) {
      let stored = false;
      unreported++;
      ask(async ({ feedback }) => {
        const [error] = await feedback.take([JSON.stringify(event)]);
        if (error) throw error;
        if (stored) return;
        stored = true;
        unreported--;
        onStored?.();
      });
    },

    /** `from` and `to` are when it may have been in force, and `surely` when it certainly was. */
    silence({ test, at, for: length, endedByHand }) {
      ask(async ({ database, engine }) => {
        const from = time.seconds;
        const silence = { test, from, to: from + length + (endedByHand ? 3600 : 0), surely: [] };
        history.silences.push(silence);
        const endsAt = database.clock.now() + (silence.to - from) * 1000;
        const tests = [engine.setup.newNames.get(test) ?? test];
        const { id } = await addSilence(database, { tests, tags: [], reason: "", createdBy: "ann", endsAt });
        silence.surely = [time.seconds, from + length];
        if (!endedByHand) return;
        const end = ({ database }) => endSilence(database, id).then(() => (silence.to = time.seconds));
        time.at(from + length, () => ask(end));
      }, at + 10);
    },

    /** Through the link in the latest alert about the test. */
    acknowledgement({ test, at }) {
      const arrived = history.messages.filter(({ arrivedAt }) => arrivedAt <= time.seconds);
      const item = arrived.flatMap(({ items }) => items).findLast(({ name }) => name === test);
      if (item?.state !== "down" && item?.state !== "flapping") return;
      ask(async ({ database }) => {
        const given = { test, incidentId: item.incidentId, at: time.seconds, certain: false };
        history.acknowledgements.push(given);
        given.certain = (await acknowledge(database, [item.incidentId], "ann")).length > 0;
      }, at + 10);
    },

    /** Follows the advice of the self-alert, once the last bounce is in. */
    mend(address) {
      const mending = { party: address, at: Infinity };
      history.mendings.push(mending);
      ask(async ({ database, feedback }) => {
        if (unreported > 0) throw new Error("a bounce may still come");
        await database.transaction((sql) => removeSuppression(sql, address));
        feedback.refresh();
        mending.at = time.seconds;
      });
    },

    runNow: (name) => ask(({ database }) => requestRun(database, name)),
  };
}
