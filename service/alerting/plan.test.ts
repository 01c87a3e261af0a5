import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { incidentOf } from "../../test/support/alerts.ts";
import { setupWith } from "../../test/support/cases.ts";
import { DAY, HOUR, MINUTE, SECOND } from "../base/duration.ts";
import { situationOf } from "../runtime/setup.ts";
import { asEnded, withHold } from "./hold.ts";
import { isWaiting, noticeKey } from "./notice.ts";
import { plan } from "./plan.ts";
import { worsened } from "./symptoms.ts";

const mail = (name, people, more) => ({
  name,
  type: "email",
  to: [...people].map((one) => `${one}@example.com`),
  ...more,
});
const hook = (name, more) => ({ name, type: "webhook", url: `https://${name}.example.com/`, ...more });
const SILENCE = { by: "silence", reason: "silenced by ann", until: 99 };
const PARENT = { by: "parent", reason: "db is down" };
const RECHECK = { by: "recheck", reason: "it is being run again" };
const who = ({ action, recipient }) => recipient.split("@")[0] || action;

/** Follows one incident. `at` asks for the plan at a time, carries it out, and says in words what that was. */
function follow(routes, actions, { name = "shop", remindEvery = "4h" } = {}) {
  const notices = new Map();
  const waiting = (party) => [...notices.values()].filter((one) => isWaiting(one) && (!party || who(one) === party));
  const change = (notice, changes) => notices.set(noticeKey(notice), { ...notice, ...changes });
  const scene = {
    incident: incidentOf(name),
    now: 0,
    configure: (...config) => (scene.setup = setupWith([{ name: "shop", remindEvery, actions: config[0] }], config[1])),
    at(now, { hold, ...situation } = {}) {
      scene.now = now;
      if (!scene.incident.closedAt) scene.incident = withHold(scene.incident, hold, now);
      const found = { incident: scene.incident, notices: [...notices.values()] };
      const { withdraw, queue } = (scene.plan = plan(found, {
        ...situationOf(scene.setup, scene.incident, now),
        ...situation,
      }));
      for (const notice of withdraw) notices.delete(noticeKey(notice));
      for (const notice of queue) notices.set(noticeKey(notice), notice);
      return [
        ...withdraw.map((one) => `withdraw ${who(one)}`),
        ...queue.map((one) => `${isWaiting(one) ? one.kind : "park"} ${who(one)}`),
      ];
    },
    attempt(party, changesOf) {
      for (const one of waiting(party))
        change(one, { attempts: one.attempts + 1, attemptedAt: scene.now, ...changesOf(one) });
    },
    send: (party) => scene.attempt(party, () => ({ status: "sent", problem: undefined })),
    refuse: (party) =>
      scene.attempt(party, ({ refusals }) => ({ status: "failed", refusals: refusals + 1, problem: "550" })),
    stick: (party) => scene.attempt(party, () => ({ problem: "451" })),
    bounce: (party) => scene.attempt(party, () => ({ status: "failed", bounced: true, problem: "it bounced" })),
    delay: (party) => scene.attempt(party, () => ({ status: "sent", problem: "it is delayed" })),
    set: (changes) => (scene.incident = { ...scene.incident, ...changes }),
    close(now) {
      scene.incident = asEnded({ ...scene.incident, closedAt: 1, closeReason: "recovered" }, now);
      return scene.at(now);
    },
    standings: () => scene.plan.standings.map((one) => `${who(one)} ${one.standing}`),
    notices: () => [...notices.values()],
  };
  scene.configure(routes, actions);
  return scene;
}

const ESCALATING = [
  ["oncall", { action: "boss", after: "5m" }],
  [mail("oncall", "a"), mail("boss", "z")],
];

describe("an edit or a hold in the middle of a delivery", () => {
  const moved = [["chat"], [hook("chat", { url: "https://chat.example.com/other" })]];

  test("a webhook that is pointed elsewhere is told anew, once", () => {
    const { at, send, configure, standings } = follow(["chat"], [hook("chat")]);
    at(0);
    send();
    configure(...moved);
    assert.deepEqual(at(SECOND), ["failure chat"]);
    send();
    assert.deepEqual([at(2 * SECOND), standings()], [[], ["chat told"]]);
  });

  test("a webhook that is edited after an acknowledgement still gets the end", () => {
    const { at, send, configure, set, close } = follow(["chat"], [hook("chat")]);
    at(0);
    send();
    set({ acknowledgedAt: 1 });
    configure(...moved);
    assert.deepEqual([at(SECOND), close(MINUTE)], [[], ["recovery chat"]]);
  });

  test("a webhook that is pointed elsewhere for a moment gets the end when it is back", () => {
    const scene = follow(["chat"], [hook("chat")]);
    scene.at(0);
    scene.send();
    scene.set({ acknowledgedAt: 1 });
    scene.configure(...moved);
    scene.close(SECOND);
    scene.send();
    assert.deepEqual([scene.at(2 * SECOND), scene.plan.settled], [[], false]);
    scene.configure(["chat"], [hook("chat")]);
    assert.deepEqual(scene.at(3 * SECOND), ["recovery chat"]);
    scene.send();
    assert.deepEqual([scene.at(4 * SECOND), scene.plan.settled], [[], true]);
  });

  test("a warning is told again only when another joins it", () => {
    const { at, send, set, setup } = follow([], [hook("chat")]);
    setup.tests.get("shop").warnActions = ["chat"];
    set({ warning: true, symptoms: ["days left"] });
    assert.deepEqual(at(0), ["failure chat"]);
    send();
    assert.deepEqual(at(DAY), []);
    set({ symptoms: ["days left", "durationMs"], newsAt: DAY });
    assert.deepEqual(at(DAY), ["reminder chat"]);
  });

  test("the end of an outage waits if the next one reaches the same person by another action", () => {
    const { at, send, close, notices } = follow(["oncall"], [mail("oncall", "a")]);
    at(0);
    send();
    assert.deepEqual(close(SECOND), ["recovery a"]);
    const next = (action) => ({ successors: [{ ...notices()[0], action }] });
    assert.deepEqual([at(2 * SECOND, next("oncall")), at(3 * SECOND, next("team"))], [[], ["withdraw a"]]);
    assert.deepEqual(at(MINUTE), ["recovery a"]);
  });

  test("a silence stops the retries of an alert, and its end starts them again", () => {
    const { at, stick, notices } = follow(["chat"], [hook("chat")]);
    at(0);
    stick();
    at(SECOND, { hold: SILENCE });
    assert.deepEqual([notices().filter(isWaiting), at(MINUTE, { hold: SILENCE })], [[], []]);
    at(2 * MINUTE);
    assert.equal(notices().filter(isWaiting).length, 1);
  });

  test("a refused outage that ends under a hold does not keep the dead-man ping back", () => {
    const scene = follow(["chat"], [hook("chat")]);
    scene.at(0);
    scene.refuse();
    scene.at(SECOND, { hold: SILENCE });
    scene.at(2 * SECOND, { hold: RECHECK });
    scene.close(3 * SECOND);
    assert.deepEqual([scene.plan.unheard, scene.plan.settled], [false, true]);
  });
});

describe("when all goes well", () => {
  test("each recipient is queued once, and reminded every remindEvery without reminders piling up", () => {
    const { at, send, standings } = follow(["oncall"], [mail("oncall", "ab")]);
    assert.deepEqual(at(0), ["failure a", "failure b"]);
    send("a");
    assert.deepEqual([at(SECOND), standings()], [[], ["a told", "b being told"]]);
    send("b");
    assert.deepEqual(at(4 * HOUR - 1), []);
    assert.deepEqual(at(5 * HOUR), ["reminder a", "reminder b"]);
    send("a");
    assert.deepEqual(at(80 * HOUR, { awakeSince: 80 * HOUR }), ["reminder a"]);
  });

  test("an escalation waits for its time, counted from the first alert", () => {
    const { at, send, standings } = follow(...ESCALATING);
    assert.deepEqual([at(0, { hold: SILENCE }), standings()], [[], ["a held", "z held"]]);
    assert.deepEqual(at(HOUR), ["failure a"]);
    send();
    assert.deepEqual([at(HOUR + 4 * MINUTE), standings()], [[], ["a told", "z being told"]]);
    assert.deepEqual(at(HOUR + 5 * MINUTE), ["failure z"]);
  });

  test("an acknowledgement stops reminders and escalations, until it gets worse", () => {
    const scene = follow(...ESCALATING);
    scene.at(0);
    scene.send();
    assert.deepEqual(scene.at(5 * MINUTE), ["failure z"]);
    scene.set({ acknowledgedAt: 1, acknowledgedBy: "ann" });
    assert.deepEqual([scene.at(9 * HOUR), scene.standings()], [["withdraw z"], ["a told", "z held"]]);
    scene.incident = worsened(scene.incident, ["another check"], 2);
    assert.deepEqual(scene.at(9 * HOUR), ["failure z", "reminder a"]);
  });

  test("a silence takes back what is waiting, and its end alerts the others and reminds who knew", () => {
    const { at, send } = follow(["oncall"], [mail("oncall", "ab")], { remindEvery: "never" });
    at(0);
    send("a");
    assert.deepEqual(at(1, { hold: SILENCE }), ["withdraw b"]);
    assert.deepEqual(at(9 * HOUR, { hold: RECHECK }), []);
    assert.deepEqual(at(9 * HOUR), ["failure b", "reminder a"]);
    send();
    assert.deepEqual(at(999 * HOUR), []);
  });

  test("an incident that an earlier release once held goes on alerting", () => {
    const { set, at } = follow(...ESCALATING);
    set({ wasHeld: true, alertingSince: 0 });
    assert.deepEqual(at(HOUR), ["failure a", "failure z"]);
  });

  test("the end of a parent's outage reminds nobody who was told before it", () => {
    const { at, send } = follow(["oncall"], [mail("oncall", "ab")]);
    at(0);
    send("a");
    assert.deepEqual(at(1, { hold: PARENT }), ["withdraw b"]);
    assert.deepEqual(at(2), ["failure b"]);
  });

  test("the recovery goes to those who have the failure, may have it or are about to, and want it", () => {
    const scene = follow(
      ["oncall", "brief", { action: "boss", after: "1s" }],
      [mail("oncall", "abcd"), mail("brief", "y", { on: "failure" }), mail("boss", "z")],
    );
    scene.at(0);
    scene.at(SECOND);
    for (const party of "ay") scene.send(party);
    scene.stick("b");
    scene.refuse("c");
    assert.deepEqual(scene.close(2 * SECOND), ["withdraw z", "recovery a", "recovery b", "recovery d"]);
    assert.equal(scene.plan.settled, false);
    scene.send();
    assert.deepEqual([scene.at(HOUR), scene.plan.settled], [[], true]);
  });

  test("an action limited to recovery runs only for an incident that was free to alert", () => {
    for (const [hold, expected] of [
      [undefined, ["recovery a"]],
      [PARENT, []],
    ]) {
      const { at, close } = follow(["cheer"], [mail("cheer", "a", { on: "recovery" })]);
      assert.deepEqual([at(0, { hold }), close(5)], [[], expected]);
    }
  });

  test("an outage that ends while its parents are being checked is reported, unless one of them failed", () => {
    for (const [first, expected] of [
      [RECHECK, ["failure a", "recovery a"]],
      [PARENT, []],
    ]) {
      const { at, close } = follow(...ESCALATING);
      assert.deepEqual([at(0, { hold: first }), at(1, { hold: RECHECK }), close(5)], [[], [], expected]);
    }
  });
});

describe("when a route fails", () => {
  test("a refused alert is untold, and queued again and again for as long as nobody knows", () => {
    const scene = follow(["oncall"], [mail("oncall", "a")]);
    scene.at(0);
    for (const pause of [20, 40, 80, 120, 120]) {
      scene.refuse();
      const { now } = scene;
      assert.deepEqual([scene.at(now + pause * SECOND - 1), scene.at(now + pause * SECOND)], [[], ["failure a"]]);
      assert.deepEqual([scene.standings(), scene.plan.unheard], [["a untold"], true]);
    }
    scene.refuse();
    assert.deepEqual([scene.close(HOUR), scene.plan.unheard], [["failure a", "recovery a"], true]);
    scene.refuse();
    assert.deepEqual([scene.at(8 * DAY), scene.plan.unheard, scene.plan.settled], [[], false, true]);
  });

  test("a corrected webhook is tried at once", () => {
    const { at, refuse, configure } = follow(["pager"], [hook("pager", { body: { key: "wrong" } })]);
    at(0);
    refuse();
    configure(["pager"], [hook("pager", { body: { key: "right" } })]);
    assert.deepEqual(at(1), ["failure pager"]);
  });

  for (const fate of ["bounce", "delay"]) {
    test(`after a ${fate} the fallback is used at once, and the address again only much later`, () => {
      const scene = follow(["oncall"], [mail("oncall", "a", { fallback: "chat" }), hook("chat")]);
      scene.at(0);
      scene[fate]();
      assert.deepEqual([scene.at(1), scene.plan.unheard], [["failure chat"], true]);
      scene.send();
      assert.deepEqual(
        [scene.at(14 * MINUTE), scene.standings(), scene.plan.unheard],
        [[], ["a untold", "chat told"], false],
      );
      assert.deepEqual(scene.at(15 * MINUTE), ["failure a"]);
      assert.equal(scene.notices().length, 3);
    });
  }

  test("the fallback of a fallback gets the alert, its reminders and its end, also after a short hold", () => {
    const scene = follow(
      ["oncall"],
      [mail("oncall", "a", { fallback: "chat" }), hook("chat", { fallback: "phone" }), hook("phone")],
    );
    scene.at(0);
    scene.stick();
    assert.deepEqual(
      [scene.at(1), scene.at(2, { hold: PARENT }), scene.at(3)],
      [["failure chat"], ["withdraw chat", "park a"], ["failure a", "failure chat"]],
    );
    scene.stick("chat");
    assert.deepEqual(scene.at(4), ["failure phone"]);
    scene.send("phone");
    assert.deepEqual(scene.at(5 * HOUR), ["reminder phone"]);
    assert.equal(scene.notices().at(-1).fallbackFor, "oncall");
    scene.send("phone");
    assert.deepEqual(scene.close(6 * HOUR), ["recovery a", "recovery chat", "recovery phone"]);
  });

  test("while nobody knows, the other routes are tried in turn, and first those on another transport", () => {
    const others = [
      mail("team", "t"),
      hook("chat"),
      hook("pager"),
      hook("public", { selfAlerts: false }),
      { name: "log", type: "log" },
    ];
    const scene = follow(["oncall", { action: "pager", after: "1h" }], [mail("oncall", "a"), ...others]);
    scene.at(0);
    const turns = Array.from({ length: 4 }, (_, turn) => (scene.stick(), scene.at(turn + 1)));
    assert.deepEqual(turns, [["failure pager"], ["failure chat"], ["failure log", "failure t"], []]);
    scene.send("log");
    assert.equal((scene.at(5), scene.plan.unheard), true, "a line in the log is no proof");
    scene.send("chat");
    assert.equal((scene.at(6), scene.plan.unheard), false);
  });

  test("no other route is troubled while someone knows", () => {
    const { at, send, stick } = follow(["oncall"], [mail("oncall", "ab"), hook("chat")]);
    at(0);
    send("a");
    stick("b");
    assert.deepEqual(at(1), []);
  });

  test("an alert that the outbox neither sends nor flags is untold in the end", () => {
    const scene = follow(["oncall"], [mail("oncall", "a")]);
    scene.at(0);
    assert.deepEqual(
      [6, 7].map((minutes) => (scene.at(minutes * MINUTE), scene.plan.unheard)),
      [false, true],
    );
  });

  test("a refused recovery is sent again, but never after the alert of the next outage", () => {
    const scene = follow(["oncall"], [mail("oncall", "a")]);
    scene.at(0);
    scene.send();
    const successors = scene.notices();
    scene.close(1);
    scene.refuse();
    assert.deepEqual([scene.at(HOUR, { successors }), scene.plan.settled], [[], false]);
    assert.deepEqual(scene.at(HOUR), ["recovery a"]);
  });

  test("word of a broken route goes around it, and down it if there is no other way", () => {
    const around = follow(["oncall"], [mail("oncall", "ab")], { name: "watchpost:delivery:oncall:a@example.com" });
    assert.deepEqual([around.at(0), around.plan.unheard], [["failure b"], false]);
    const alone = follow(["oncall"], [mail("oncall", "a")], { name: "watchpost:delivery:oncall" });
    assert.deepEqual([alone.at(0), alone.plan.unheard, alone.at(10 * MINUTE)], [[], true, ["failure a"]]);
  });
});

describe("when the config is edited", () => {
  function told(routes, actions) {
    const scene = follow(routes, actions);
    scene.at(0);
    scene.send();
    return scene;
  }

  test("a new recipient is told, and one who has left gets nothing more", () => {
    const { at, send, configure, close } = told(["oncall"], [mail("oncall", "a")]);
    configure(["oncall"], [mail("oncall", "b")]);
    assert.deepEqual(at(1), ["failure b"]);
    send();
    assert.deepEqual(at(5 * HOUR), ["reminder b"]);
    send();
    assert.deepEqual(close(6 * HOUR), ["recovery b"]);
  });

  test("a renamed action tells nobody twice, and owes the reminders and the end", () => {
    const { at, send, configure, close } = told(["oncall", "chat"], [mail("oncall", "a"), hook("chat")]);
    configure(["team", "room"], [mail("team", "a"), { ...hook("chat"), name: "room" }]);
    assert.deepEqual([at(1), at(5 * HOUR)], [[], ["reminder a", "reminder room"]]);
    send();
    assert.deepEqual(close(6 * HOUR), ["recovery a", "recovery room"]);
  });

  test("an action that the test no longer lists gets the end, and no reminder", () => {
    const actions = [mail("oncall", "a"), hook("chat")];
    const { at, configure, close } = told(["oncall"], actions);
    configure([], actions);
    assert.deepEqual([at(5 * HOUR), close(6 * HOUR)], [[], ["recovery a"]]);
  });

  test("an action that is missing at the moment of the recovery gets it when it is back", () => {
    const scene = told(["chat"], [hook("chat")]);
    scene.configure([], []);
    scene.close(1);
    assert.deepEqual([scene.at(2, { mayReturn: () => true }), scene.plan.settled], [[], false]);
    scene.configure(["chat"], [hook("chat")]);
    assert.deepEqual(scene.at(3), ["recovery chat"]);
  });
});
