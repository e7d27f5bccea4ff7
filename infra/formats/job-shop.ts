import type { Mode, Operation, Problem } from "../../agents/cloud/optimizer/problem.ts";
import { limits } from "../../proto/limits.ts";
import { quoted } from "../../proto/wording.ts";
import { badInput } from "./problems.ts";
import { decodeText, readBytes } from "./text.ts";

/** A flexible job shop, in the text format of the public benchmark sets. */
export interface JobShop {
  /** By job and operation, the machines that can do it. They count as in the file. */
  jobs: { machine: number; time: number }[][][];
  machines: number;
  /** The number of the first machine. */
  firstMachine: 0 | 1;
  /** Between locations, of which 0 is load/unload. Only in files with vehicles. */
  travel?: number[][];
}

interface Word {
  text: string;
  line: number;
}

export async function loadJobShop(file: string): Promise<JobShop> {
  return parseJobShop(decodeText(await readBytes(file, limits.jobShopBytes), file), file);
}

export function parseJobShop(text: string, file: string): JobShop {
  try {
    return parseFlexible(new Words(text, file), file);
  } catch (error) {
    const flexible = classicAsFlexible(text);
    if (flexible === undefined) throw error;
    return parseFlexible(new Words(flexible, file), file);
  }
}

/** The classic sets have no counts: each job is one line, with a pair `machine time` for every machine. */
function classicAsFlexible(text: string): string | undefined {
  const lines = text.split("\n").map(wordsIn);
  const [header = [], ...jobs] = lines.filter((words) => words.length > 0);
  const machines = Number(header[1]);
  const visitsAll = (words: string[]): boolean => {
    const visited = words.flatMap((word, index) => (index % 2 === 0 ? Number(word) : [])).sort((a, b) => a - b);
    const first = visited[0] === 0 ? 0 : 1;
    return words.length === 2 * machines && visited.every((machine, index) => machine === first + index);
  };
  if (header.length !== 2 || jobs.length !== Number(header[0]) || !jobs.every(visitsAll)) return undefined;
  const counted = (words: string[]): string[] => [
    String(machines),
    ...words.map((word, index) => (index % 2 === 0 ? `1 ${word}` : word)),
  ];
  return lines.map((words) => (words === header || words.length === 0 ? words : counted(words)).join(" ")).join("\n");
}

/** A DOS editor ends a file with Ctrl-Z, and some sets have comments. */
function wordsIn(line: string): string[] {
  return line.replace(/#.*/, "").replaceAll("\u001a", "").match(/\S+/g) ?? [];
}

/** The counts say where a job ends, so it may run over several lines. But each begins on a new one. */
function parseFlexible(words: Words, file: string): JobShop {
  const jobCount = words.whole("the number of jobs", 1, limits.solverOperations);
  const machines = words.whole("the number of machines", 1, limits.solverResources - 1);
  if (!words.isAtLineStart) words.time("the mean number of machines for an operation");
  if (!words.isAtLineStart)
    throw words.problem('The first line must be "jobs machines", with at most one more number.');

  const lineOfMachine = new Map<number, number>();
  const jobs = Array.from({ length: jobCount }, (_, job) => {
    const name = `job ${job + 1} of ${jobCount}`;
    const length = words.whole(`the number of operations of ${name}`, 1, limits.solverOperations);
    const operations = Array.from({ length }, (_, index) => {
      const operation = `operation ${index + 1} of ${name}`;
      return Array.from({ length: words.whole(`the number of machines for ${operation}`, 1, machines) }, () => {
        const machine = words.whole(`a machine for ${operation}`, 0, machines);
        if (!lineOfMachine.has(machine)) lineOfMachine.set(machine, words.line);
        return { machine, time: words.time(`a time for ${operation}`) };
      });
    });
    if (words.isAtLineStart) return operations;
    throw words.problem(`The line goes on after the ${length} operations of ${name}. Check that job's counts.`);
  });

  if (lineOfMachine.has(0) && lineOfMachine.has(machines)) {
    const both = `Machine ${machines} is here and machine 0 on line ${lineOfMachine.get(0)}`;
    const fix = `but there are ${machines} machines. Count them all from 0, or all from 1.`;
    throw words.problem(`${both}, ${fix}`, lineOfMachine.get(machines));
  }
  if (jobs.flat().length > limits.solverOperations)
    throw badInput(
      `${file}: There are more than ${limits.solverOperations} operations. Split the jobs over several files.`,
    );
  return { jobs, machines, firstMachine: lineOfMachine.has(0) ? 0 : 1, travel: travelOf(words, jobCount, machines) };
}

function travelOf(words: Words, jobs: number, machines: number): number[][] | undefined {
  if (words.left === 0) return undefined;
  const size = machines + 1;
  const rows: number[][] = [];
  while (words.left > 0) {
    const row = [words.time("a travel time")];
    while (!words.isAtLineStart) row.push(words.time("a travel time"));
    rows.push(row);
    if (row.length === size && rows.length <= size && (words.left > 0 || rows.length === size)) continue;
    const wanted = `After the ${jobs} jobs, only travel times may follow: ${size} lines of ${size}, for load/unload and ${machines} machines`;
    const found = row.length === size ? `This is line ${rows.length} of them` : `This line has ${row.length}`;
    throw words.problem(`${wanted}. ${found}. Check them, and the counts on the first line.`);
  }
  return rows;
}

class Words {
  private readonly words: Word[];
  private taken = 0;

  constructor(
    text: string,
    private readonly file: string,
  ) {
    this.words = text.split("\n").flatMap((line, index) => wordsIn(line).map((text) => ({ text, line: index + 1 })));
  }

  get left(): number {
    return this.words.length - this.taken;
  }

  /** Of the last word taken. */
  get line(): number {
    return this.words[this.taken - 1]?.line ?? 1;
  }

  get isAtLineStart(): boolean {
    return this.words[this.taken]?.line !== this.line;
  }

  problem(message: string, line: number = this.line): Error {
    return badInput(`${this.file}:${line}: ${message}`);
  }

  whole(what: string, least: number, most: number): number {
    const wanted = `a whole number from ${least} to ${most}`;
    return this.take(what, wanted, (value) => Number.isInteger(value) && value >= least && value <= most);
  }

  time(what: string): number {
    return this.take(what, "a number of 0 or more, such as 12 or 2.5", (value) => value <= limits.solverTime);
  }

  private take(what: string, wanted: string, isRight: (value: number) => boolean): number {
    const word = this.words[this.taken];
    if (word === undefined)
      throw this.problem(`The file ends before ${what}. Add what is missing, or correct the counts.`);
    this.taken++;
    const value = /^\+?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(word.text) ? Number(word.text) : Number.NaN;
    if (isRight(value)) return value;
    throw this.problem(`${quoted(word.text)} stands for ${what}. Write ${wanted}, or correct the counts before it.`);
  }
}

/** The operations keep the file's order, and their modes that of their machines. */
export function problemOf({ jobs, machines, firstMachine, travel }: JobShop, vehicles: number): Problem {
  const operations: Operation[] = [];
  for (const [job, steps] of jobs.entries()) {
    for (const [step, choices] of steps.entries()) {
      const modes = choices.map(({ machine, time }): Mode => ({ station: machine - firstMachine, duration: time }));
      operations.push({ job, modes, ...(step + 1 < steps.length && { next: operations.length + 1 }) });
    }
  }
  return {
    stations: Array.from({ length: machines }, (_, station) => ({ location: station + 1 })),
    jobs: jobs.map(() => ({})),
    operations,
    ...(travel && { transport: { travel, vehicles: Array.from({ length: vehicles }, () => ({ location: 0 })) } }),
  };
}
