// The skill engine's own time for each action of a composite skill, with few and with many calls in flight.
import { execFileSync } from "node:child_process";
import { Engine } from "../../agents/edge/engine/engine.ts";
import type { EngineOwner } from "../../agents/edge/engine/owner.ts";
import { Turn } from "../../agents/runtime/agent.ts";
import { Memory } from "../../agents/runtime/memory.ts";
import { MemoryJournal } from "../../agents/simulation/memory-journal.ts";
import { roomForYoung } from "../../infra/host/heap.ts";
import { skill } from "../../proto/model/skill.ts";
import { compile } from "../../proto/skills/compile.ts";
import { type Benchmark, median, shown } from "./benchmark.ts";

const library = [
  { name: "Clamp", duration: "1s", locks: ["air"] },
  { name: "Drill", duration: "1s", parameters: { depth: { max: 50 } } },
  { name: "Gauge", duration: "1s" },
  {
    name: "Job",
    locks: ["power"],
    variables: { holes: 0 },
    do: [
      { call: "Clamp", timeout: "1h" },
      {
        repeat: 3,
        do: [
          { call: "Gauge", as: "reading" },
          { call: "Drill", compute: { depth: "reading.depth + holes" }, longRunning: true },
          { set: { holes: "holes + 1" } },
        ],
      },
      { parallel: [{ call: "Gauge" }, { call: "Gauge" }] },
    ],
    finally: [{ call: "Clamp" }],
  },
].map((written) => skill.parse(written));

const actionsInJob = 10;
const result = { kind: "outcome", outcome: "ok", outputs: { depth: 3 } } as const;

/** One action ends in each turn, the worst case: the turn's cost is shared with no other. The disk is left out. */
export function timeEngine(inFlight: number, actions: number, busy = inFlight) {
  const memory = new Memory("cell", new MemoryJournal());
  const outcomes = { ok: 0, other: 0 };
  const owner: EngineOwner = {
    signals: {},
    hindranceTo: () => undefined,
    prepare: () => undefined,
    perform: (action, turn) => turn.act(action),
    started: () => {},
    progressed: () => {},
    doubtAbout: () => undefined,
    doubted: () => {},
    ended: ({ of }, ended) => {
      if (of === undefined) outcomes["outcome" in ended && ended.outcome === "ok" ? "ok" : "other"]++;
    },
  };
  const engine = new Engine(memory, { parallel: inFlight, semaphores: { power: inFlight, air: inFlight } }, "e", owner);
  const program = engine.programs.keep(compile(library[3], { library }));
  const started: string[] = [];
  let [calls, clock] = [0, 0];
  const turnWith = (input: (turn: Turn) => void) => {
    const turn = new Turn({ wall: ++clock, steady: clock }, false);
    input(turn);
    engine.run(turn);
    if (calls - outcomes.ok - outcomes.other < inFlight) {
      const call = { id: `c${++calls}`, skill: "Job", parameters: {}, expected: 0, locks: ["power"], program };
      engine.enqueue(Object.assign(call, { local: true, granted: false }), turn);
      engine.run(turn);
    }
    memory.collect({ at: clock, records: [], archived: [], events: [], spans: [], consumed: [] });
    for (const effect of turn.effects)
      if (effect.kind === "act" && effect.action.kind === "start") started.push(effect.action.call.id);
  };
  while (calls < inFlight) turnWith(() => {});
  started.splice(0, inFlight - busy);

  const start = performance.now();
  for (let done = 0; done < actions; done++)
    turnWith((turn) => engine.report({ kind: "ended", call: started[done], result }, turn));
  const took = performance.now() - start;
  const isRight = outcomes.other === 0 && outcomes.ok >= actions / actionsInJob - inFlight;
  return { each: took / actions, isRight };
}

/** In a process of its own, and warm: what the garbage collector learns at one size would carry over to the next. */
function timeAlone(...sizes: [inFlight: number, actions: number, busy?: number]): ReturnType<typeof timeEngine> {
  const script = `const { timeEngine } = await import(${JSON.stringify(import.meta.url)});
    timeEngine(${sizes});
    console.log(JSON.stringify(timeEngine(${sizes})));`;
  const options = [...process.execArgv, roomForYoung, "--input-type=module", "--eval", script];
  return JSON.parse(execFileSync(process.execPath, options, { encoding: "utf8" }));
}

/** The blocks of the product's code that V8 enters for each action. Unlike a time, it is the same on every machine. */
function blocksAlone(inFlight: number, actions: number): number {
  const script = `const session = new (await import("node:inspector/promises")).Session();
    session.connect();
    await session.post("Profiler.enable");
    await session.post("Profiler.startPreciseCoverage", { callCount: true, detailed: true });
    const { timeEngine } = await import(${JSON.stringify(import.meta.url)});
    const blocksOf = async (actions) => {
      await session.post("Profiler.takePreciseCoverage");
      timeEngine(${inFlight}, actions);
      const { result } = await session.post("Profiler.takePreciseCoverage");
      const ranges = result.filter(({ url }) => !url.includes("/test/")).flatMap(({ functions }) => functions.flatMap(({ ranges }) => ranges));
      return ranges.reduce((sum, { count }) => sum + count, 0);
    };
    await blocksOf(${actions});
    console.log((await blocksOf(${2 * actions}) - await blocksOf(${actions})) / ${actions});`;
  const options = [...process.execArgv, "--no-opt", "--input-type=module", "--eval", script];
  return Number(execFileSync(process.execPath, options, { encoding: "utf8" }));
}

/** The same turns with no engine: a map of open actions, and one small record written out for each start and end. */
function timeBare(inFlight: number, actions: number): number {
  const open = new Map(Array.from({ length: inFlight }, (_, id) => [`a${id}`, { id, skill: "Drill", result: {} }]));
  let bytes = 0;
  const start = performance.now();
  for (let id = 0; id < actions; id++) {
    bytes += JSON.stringify(Object.assign(open.get(`a${id}`), { result })).length;
    open.delete(`a${id}`);
    const next = { id: id + inFlight, skill: "Drill", result: {} };
    open.set(`a${next.id}`, next);
    bytes += JSON.stringify(next).length;
  }
  const took = performance.now() - start;
  return bytes && took / actions;
}

export const benchmark: Benchmark = {
  sizes: { actions: 60_000, rounds: 3 },
  async measure(run, { actions, rounds }) {
    const sizes = [10, 100, 1000];
    const runs = Array.from({ length: rounds }, () => sizes.map((inFlight) => timeAlone(inFlight, actions)));
    const times = sizes.map((_, index) => median(runs.map((round) => round[index].each)));
    for (const [index, inFlight] of sizes.entries()) {
      run.figure(`Each action, with ${inFlight} calls in flight`, `${times[index].toFixed(4)} ms`, {
        baseline: `a bare map with the same records: ${timeBare(inFlight, actions).toFixed(4)} ms`,
        target: "under 0.05 ms",
        met: times[index] < 0.05,
      });
    }
    const resting = median(runs.map(() => timeAlone(1000, actions, 10).each));
    // It tells a cost that follows the number of calls from that of touching more memory.
    run.figure("With 1,000 in flight, of which 990 stay in one action", `${resting.toFixed(4)} ms`);
    const [few, many] = [10, 1000].map((inFlight) => blocksAlone(inFlight, actionsInJob * 1000));
    run.figure("Blocks of code entered for each action, with 1,000 calls", shown(many, 1), {
      baseline: `with 10: ${shown(few, 1)}`,
    });
    const growth = times[2] / times[0];
    run.figure("From 10 to 1,000 calls", `${shown(growth, 2)} ×`, {
      target: "at most 1.2 ×, which is noise",
      met: growth <= 1.2,
    });
    run.check("every call ended in ok", runs.flat().every(({ isRight }) => isRight) ? [] : ["some did not"]);
  },
};
