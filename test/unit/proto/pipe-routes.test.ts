import { expect, test } from "vitest";
import { Random } from "../../../agents/simulation/random.ts";
import { Network } from "../../../proto/tanks/network.ts";
import { findRoute } from "../../../proto/tanks/routing.ts";

/** Kinds go by first letters, for the test's sake. Pipes are "T1 V1 J1 2", with > at the end if they are one-way. */
function cellOf(written: string[]) {
  const pipes = written.map((line) => {
    const words = line.replace(">", "").split(" ");
    const length = `${words.pop()}m`;
    return { from: words[0], via: words.slice(1, -1), to: words.at(-1), length, oneWay: line.endsWith(">") };
  });
  const ids = [...new Set(pipes.flatMap(({ from, via, to }) => [from, ...via, to]))];
  const of = (letter) => ids.filter((id) => id[0] === letter);
  const objects = (letter) => of(letter).map((id) => ({ id }));
  return { tanks: objects("T"), pumps: objects("P"), valves: of("V"), meters: of("F"), junctions: of("J"), pipes };
}

const routeIn = (pipes, wish = {}) => findRoute(new Network(cellOf(pipes)), { from: "T1", to: "T2", ...wish });

/** Every simple path, each judged as a whole. It shares nothing with the product's search. */
function exhaustively({ pipes }, { avoid, leaking }): number | undefined {
  const edges = pipes.flatMap(({ from, via, to, length, oneWay }) => {
    const chain = [from, ...via, to];
    return chain
      .slice(1)
      .map((b, at) => ({ a: chain[at], b, oneWay, metres: Number.parseFloat(length) / (chain.length - 1) }));
  });
  // A branch that leaves the route at one place and joins it at another is a bypass.
  const hasBypass = (nodes, used) =>
    nodes.slice(1, -1).some((start) => {
      const reached = new Set([start]);
      for (const node of reached) {
        if (node !== start && nodes.includes(node)) return true;
        if (node[0] === "V" && node !== start && !leaking.includes(node)) continue;
        for (const { a, b } of edges.filter((one) => !used.includes(one)))
          if (a === node || b === node) reached.add(a === node ? b : a);
      }
      return false;
    });
  const reachesTank = (nodes, used) => {
    const wet = new Set(nodes.slice(1, -1));
    for (const node of wet) {
      if (node[0] === "T") return true;
      if (node[0] === "V" && !nodes.includes(node) && !leaking.includes(node)) continue;
      for (const { a, b } of edges.filter((one) => !used.includes(one)))
        if (a === node || b === node) wet.add(a === node ? b : a);
    }
    return false;
  };
  const lengths = [];
  const walk = (nodes, used) => {
    const at = nodes.at(-1);
    if (at === "T2") {
      if (nodes.filter((id) => id[0] === "P").length === 1 && !hasBypass(nodes, used) && !reachesTank(nodes, used))
        lengths.push(used.reduce((sum, { metres }) => sum + metres, 0));
    } else if (nodes.length === 1 || at[0] !== "T") {
      for (const edge of edges) {
        const mayGoBack = !edge.oneWay && edge.a[0] !== "P" && edge.b[0] !== "P";
        const next = edge.a === at ? edge.b : edge.b === at && mayGoBack ? edge.a : undefined;
        if (next && ![...nodes, ...avoid, ...leaking].includes(next)) walk([...nodes, next], [...used, edge]);
      }
    }
  };
  walk(["T1"], []);
  return lengths.length > 0 ? Math.min(...lengths) : undefined;
}

function randomPipes(random: Random): string[] {
  const junctions = Array.from({ length: random.integer(3, 7) }, (_, index) => `J${index}`);
  let count = 0;
  const pipe = (from, to, via) =>
    `${[from, ...via, to].join(" ")} ${random.integer(1, 9)}${random.chance(0.1) ? ">" : ""}`;
  const valves = (chance) => [1, 2].filter((number) => random.chance(chance / number ** 2)).map(() => `V${++count}`);
  const link = (via) => {
    const from = random.pick(junctions);
    return pipe(from, random.pick(junctions.filter((id) => id !== from)), via);
  };
  return [
    ...["T1", "T1", "T2", "T2", "T3"].map((tank) => pipe(tank, random.pick(junctions), valves(0.9))),
    ...["P1", "P2"].map((pump) => link([...valves(0.7), pump, ...valves(0.7)])),
    ...Array.from({ length: random.integer(2, 9) }, () => link(valves(0.8))),
  ];
}

test("on random networks, routes equal those of an exhaustive search", () => {
  const found = { route: 0, none: 0 };
  for (let seed = 1; seed <= 1500; seed++) {
    const random = new Random(`pipes ${seed}`);
    const cell = cellOf(randomPipes(random));
    const some = (chance) => cell.valves.filter(() => random.chance(chance));
    const wish = { from: "T1", to: "T2", avoid: some(0.05), leaking: some(0.04) };
    const route = findRoute(new Network(cell), wish);
    expect(route?.metres.toFixed(6), `seed ${seed}`).toBe(exhaustively(cell, wish)?.toFixed(6));
    found[route ? "route" : "none"]++;
  }
  expect(Math.min(found.route, found.none)).toBeGreaterThan(300);
});

test("a route with more valves but less pipe wins", () => {
  const route = routeIn(["T1 V1 P1 J1 1", "J1 V2 T2 5", "J1 V3 V4 V5 V6 T2 4"]);
  expect(route).toMatchObject({ path: ["V1", "P1", "J1", "V3", "V4", "V5", "V6"], seals: ["V2"], metres: 5 });
});

test.for([
  ["has no pump", ["T1 V1 T2 1"]],
  ["runs against its pump", ["T2 V1 P1 T1 1"]],
  ["runs against a one-way pipe", ["T1 V1 P1 J1 1", "T2 V2 J1 1>"]],
  ["has two pumps", ["T1 P1 V1 P2 T2 1"]],
  ["passes another tank", ["T1 P1 T3 1", "T3 V1 T2 1"]],
  ["is open to another tank", ["T1 P1 J1 1", "J1 V1 T2 1", "J1 T3 1"]],
  ["has a bypass with no valve", ["T1 V1 J1 1", "J1 P1 J2 1", "J1 J2 1", "J2 V2 T2 1"]],
  ["would use a junction twice", ["T1 V1 J1 1", "J1 V2 P1 V3 J1 1", "J1 V4 T2 1"]],
])("there is no route that %s", ([, pipes]) => {
  expect(routeIn(pipes)).toBeUndefined();
});

test("a branch is sealed beyond a valve that leaks, and what lies between is locked too", () => {
  const pipes = ["T1 V1 P1 J1 1", "J1 V2 T2 1", "J1 V3 J2 1", "J2 V4 T3 1"];
  expect(routeIn(pipes, { leaking: ["V3"] })).toMatchObject({ beside: ["V3", "J2"], seals: ["V4"] });
  expect(routeIn(pipes, { leaking: ["V3", "V4"] })).toBeUndefined();
  expect(routeIn(pipes, { leaking: ["V3"], taken: ["J2"] })).toBeUndefined();
});
