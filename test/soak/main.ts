// npm run soak -- [--seeds N | --minutes M] [--from SEED]   runs the fault simulator
// npm run soak -- --replay SEED                             tells one run, line by line
import { execFileSync } from "node:child_process";
import { parseArgs } from "node:util";
import { Census, faultKinds, recoveryKinds } from "../../agents/simulation/faults/census.ts";
import { runWithFaults } from "../../agents/simulation/faults/run.ts";

const text = { type: "string" } as const;
const { values } = parseArgs({ options: { seeds: text, minutes: text, from: text, replay: text } });
const census = new Census();

if (values.replay === undefined) soak();
else runWithFaults(number("replay", 0), census, console.log);

function soak() {
  const from = number("from", 1);
  const seeds = number("seeds", values.minutes === undefined ? 10_000 : Infinity);
  const started = performance.now();
  const deadline = started + number("minutes", Infinity) * 60_000;
  let [ran, failed] = [0, 0];
  for (; ran < seeds && performance.now() < deadline; ran++) {
    const seed = from + ran;
    try {
      runWithFaults(seed, census);
    } catch (error) {
      failed++;
      console.log(`Seed ${seed} fails: ${String(error.cause ?? error.message).slice(0, 400)}`);
      console.log(`  Replay it at ${commit()} with: npm run soak -- --replay ${seed}`);
    }
    if ((ran + 1) % 1000 === 0) console.error(`${ran + 1} seeds, ${failed} failed`);
  }
  for (const [title, kinds] of [
    ["Faults", faultKinds],
    ["Recoveries", recoveryKinds],
  ]) {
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
    return `commit ${execFileSync("git", ["describe", "--always", "--dirty"], { encoding: "utf8", stdio: "pipe" }).trim()}`;
  } catch {
    return "this version";
  }
}
