import type { Answer } from "../driver.ts";
import type { Rig } from "./rig.ts";
import { demand, demandEqual, ok, type Trial } from "./trial.ts";

export interface Check {
  name: string;
  /** What the rig must have. */
  needs?: keyof Rig;
  run(trial: Trial): Promise<void>;
}

/** What would change an address, a topic, a template or a JSON text, if it were not kept as data. */
const oddText = `../a b?&#+%2F{call}"\\'$é😀`;

export const checks: Check[] = [
  {
    name: "a call runs once, with its parameters, and ends in ok",
    async run(trial) {
      demandOutcome(await trial.run(), "ok");
      await demandParameters(trial, trial.rig.parameters ?? {});
      await trial.demandExecutions(1);
    },
  },
  {
    name: "another outcome is passed on",
    needs: "outcome",
    async run(trial) {
      const { outcome = "ok" } = trial.rig;
      demandOutcome(await trial.run({ outcome, outputs: {} }), outcome);
    },
  },
  {
    name: "outputs are passed on",
    needs: "outputs",
    async run(trial) {
      const { outputs = {} } = trial.rig;
      demandEqual(await trial.run({ ...ok, outputs }), { kind: "outcome", outcome: "ok", outputs }, "The answer");
    },
  },
  {
    name: "a fault is a fault",
    async run(trial) {
      demandEqual((await trial.run({ outcome: "fault", outputs: {} })).kind, "fault", "The answer's kind");
    },
  },
  {
    name: "a refusal is a refusal",
    needs: "refuse",
    async run(trial) {
      // The first call shows that the driver is connected, so that the refusal is the device's own.
      await trial.run();
      await trial.rig.refuse?.();
      demandEqual((await trial.settle(trial.start())).kind, "refusal", "The answer's kind");
      demandEqual(await trial.executions(), 1, "The count of executions");
    },
  },
  {
    name: "a call to a device that is down is not begun when it is back",
    async run(trial) {
      await trial.run();
      await trial.rig.stop();
      const started = trial.start();
      await trial.until("start answers while the device is down", () => started.answer);
      await trial.rig.start();
      demandNeverBegun(await trial.settle(started), trial.rig);
      await trial.demandExecutions(1);
    },
  },
  {
    name: "a device that is down is not taken to have refused a call that it began",
    async run(trial) {
      const { call } = await trial.begin();
      await trial.dropDriver();
      await trial.rig.stop();
      demandUnended(await trial.until("ask answers while the device is down", () => trial.ask(call)));
    },
  },
  {
    name: "a driver that is made anew follows a running call to its end",
    async run(trial) {
      const { call } = await trial.begin();
      await trial.dropDriver();
      await trial.until("ask says that the call is running", async () => {
        const answer = await trial.ask(call);
        demandUnended(answer);
        return answer.kind === "running" || !trial.rig.recalls;
      });
      await trial.rig.finish(ok);
      demandRecalled(await trial.inquire(call), trial.rig);
      demandEqual(await trial.executions(), 1, "The count of executions");
    },
  },
  {
    name: "a driver that is made anew finds the end that it missed",
    needs: "recalls",
    async run(trial) {
      const { call } = await trial.begin();
      const { outcome = "ok" } = trial.rig;
      await trial.dropDriver();
      await trial.rig.finish({ outcome, outputs: {} });
      demandOutcome(await trial.inquire(call), outcome);
      await trial.demandExecutions(1);
    },
  },
  {
    name: "asking about a call that never began does not begin it",
    async run(trial) {
      await trial.run();
      await trial.dropDriver();
      demandNeverBegun(await trial.inquire(trial.newCall()), trial.rig);
      await trial.demandExecutions(1);
    },
  },
  {
    name: "a call that was said never to have begun is refused when it arrives late",
    needs: "bars",
    async run(trial) {
      const call = trial.newCall();
      demandEqual((await trial.inquire(call)).kind, "refusal", "The answer to ask");
      await trial.rig.stop();
      await trial.rig.start();
      await trial.run();
      demandEqual((await trial.settle(trial.start(call))).kind, "refusal", "The answer to the late start");
      await trial.demandExecutions(1);
    },
  },
  {
    name: "a restart of the device in mid-call causes no second execution",
    async run(trial) {
      const started = await trial.begin();
      await trial.rig.stop();
      await trial.rig.start();
      await trial.rig.finish(ok);
      const answer = await trial.settle(started);
      demandEqual(await trial.executions(), 1, "The count of executions");
      // A machine may well lose its work with its power, and say so.
      if (answer.kind !== "fault") demandRecalled(answer, trial.rig);
      await trial.demandExecutions(1);
    },
  },
  {
    name: "an abort ends the call, and not as a refusal or in ok",
    needs: "aborts",
    async run(trial) {
      const started = await trial.begin();
      demand(trial.driver.abort, "The rig says that the device aborts, but the driver has no abort.");
      await trial.until("abort returns", () => Promise.resolve(trial.driver.abort?.(started.call)).then(() => true));
      const answer = await trial.settle(started);
      const isCutShort = answer.kind === "fault" || (answer.kind === "outcome" && answer.outcome !== "ok");
      demand(isCutShort, `The aborted call ended as ${JSON.stringify(answer)}.`);
      await trial.demandExecutions(1);
    },
  },
  {
    name: "a paused call stands still, and goes on when it is resumed, however often either is said",
    needs: "isPaused",
    async run(trial) {
      const started = await trial.begin();
      const say = async (wish: "pause" | "resume"): Promise<void> => {
        demand(trial.driver[wish], `The rig says that the device pauses, but the driver has no ${wish}.`);
        await trial.until(`${wish} returns`, () =>
          Promise.resolve(trial.driver[wish]?.(started.call)).then(
            () => true,
            () => false,
          ),
        );
        demandEqual(await trial.rig.isPaused?.(), wish === "pause", `After ${wish}, whether the call stands still`);
      };
      for (const wish of ["resume", "pause", "pause"] as const) await say(wish);
      // The edge that resumes it may be another process.
      if (trial.rig.recalls) await trial.dropDriver();
      for (const wish of ["resume", "resume"] as const) await say(wish);
      await trial.rig.finish(ok);
      demandOutcome(await (trial.rig.recalls ? trial.inquire(started.call) : trial.settle(started)), "ok");
      await trial.demandExecutions(1);
    },
  },
  {
    name: "a signal gives its value, its changes, and nothing while the device is down",
    needs: "signal",
    async run(trial) {
      const { signal } = trial.rig;
      demand(signal, "The rig has no signal.");
      const [first, second] = signal.values;
      await signal.set(first);
      const seen = trial.watch(signal.settings);
      await trial.until("the first value comes", () => seen.at(-1) === first);
      await signal.set(second);
      await trial.until("the change comes", () => seen.at(-1) === second);
      await trial.rig.stop();
      await trial.until("the signal is said to be unreadable", () => seen.at(-1) === undefined);
      await trial.rig.start();
      await signal.set(first);
      await trial.until("the value comes again", () => seen.at(-1) === first);
    },
  },
  {
    name: "odd text in ids and parameters stays data",
    async run(trial) {
      const started = await trial.begin(oddText);
      await demandParameters(trial, started.call.parameters);
      if (trial.rig.recalls) await trial.dropDriver();
      await trial.rig.finish(ok);
      demandOutcome(await (trial.rig.recalls ? trial.inquire(started.call) : trial.settle(started)), "ok");
    },
  },
];

function demandOutcome(answer: Answer, outcome: string): void {
  const isIt = answer.kind === "outcome" && answer.outcome === outcome;
  demand(isIt, `The call should end in the outcome ${outcome}, not as ${JSON.stringify(answer)}.`);
}

async function demandParameters({ rig }: Trial, parameters: object): Promise<void> {
  const [received] = await rig.executions();
  for (const [name, value] of Object.entries(parameters)) demandEqual(received?.[name], value, `The device's ${name}`);
}

function isUnknown({ kind }: Answer): boolean {
  return kind === "cannotSay" || kind === "unclear";
}

function demandUnended(answer: Answer): void {
  demand(isUnknown(answer) || answer.kind === "running", `A running call was said to be ${JSON.stringify(answer)}.`);
}

function demandRecalled(answer: Answer, { recalls }: Rig): void {
  if (recalls || !isUnknown(answer)) demandOutcome(answer, "ok");
}

function demandNeverBegun(answer: Answer, { bars }: Rig): void {
  const isTrue = answer.kind === "refusal" || (!bars && isUnknown(answer));
  demand(isTrue, `A call that never began was said to be ${JSON.stringify(answer)}.`);
}
