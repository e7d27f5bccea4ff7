// npm run soak -- [--seeds N | --minutes M] [--from SEED] [--workers N]   runs the fault simulator
// npm run soak -- --replay SEED                                           tells one run, line by line
import { execFileSync, fork } from "node:child_process";
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { Census, faultKinds, recoveryKinds } from "../../agents/simulation/faults/census.ts";
import { runWithFaults } from "../../agents/simulation/faults/run.ts";

const text = { type: "string" } as const;
const { values } = parseArgs({ options: { seeds: text, minutes: text, from: text, workers: text, replay: text } });

if (process.send) process.on("message", runSeed);
else if (values.replay === undefined) await soak();
else runWithFaults(number("replay", 0), new Census(), console.log);

function runSeed(seed) {
  const census = new Census();
  let failure: string | undefined;
  try {
    runWithFaults(seed, census);
  } catch (error) {
    failure = String(error.cause ?? error.message).slice(0, 400);
  }
  process.send({ counts: [...census.counts], failure });
}

async function soak() {
  const from = number("from", 1);
  const seeds = number("seeds", values.minutes === undefined ? 10_000 : Infinity);
  const started = performance.now();
  const deadline = started + number("minutes", Infinity) * 60_000;
  const census = new Census();
  let [ran, failed] = [0, 0];

  const work = async () => {
    const worker = fork(process.argv[1]);
    while (ran < seeds && performance.now() < deadline) {
      const seed = from + ran++;
      if (ran % 1000 === 0) console.error(`${ran} seeds, ${failed} failed`);
      worker.send(seed);
      const [{ counts, failure }] = await once(worker, "message");
      for (const [kind, count] of counts) census.note(kind, count);
      if (failure === undefined) continue;
      failed++;
      console.log(`Seed ${seed} fails: ${failure}\n  Replay it at ${commit()} with: npm run soak -- --replay ${seed}`);
    }
    worker.disconnect();
  };
  await Promise.all(Array.from({ length: number("workers", availableParallelism()) }, work));

  for (const [title, kinds] of Object.entries({ Faults: faultKinds, Recoveries: recoveryKinds })) {
    console.log(`\n${title}`);
    for (const kind of kinds) console.log(`${String(census.counts.get(kind)).padStart(10)}  ${kind}`);
  }
  const never = [...census.counts].filter(([, count]) => count === 0).map(([kind]) => kind);
  if (never.length > 0) console.log(`\nNever occurred: ${never.join(", ")}`);
  console.log(`\nSeeds ${from} to ${from + ran - 1}, in ${Math.round((performance.now() - started) / 1000)} s`);
  console.log(`${ran - failed} passed, ${failed} failed`);
  process.exitCode = failed > 0 || (ran >= 1000 && never.length > 0) ? 1 : 0;
}

function number(option, fallback) {
  const value = values[option] === undefined ? fallback : Number(values[option]);
  if (value >= 0) return value;
  console.error(`--${option} must be a number, not "${values[option]}".`);
  process.exit(2);
}

function commit() {
  try {
    const name = execFileSync("git", ["describe", "--always", "--dirty"], { encoding: "utf8", stdio: "pipe" });
    return `commit ${name.trim()}`;
  } catch {
    return "this version";
  }
}
