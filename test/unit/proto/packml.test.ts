import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { XMLParser } from "fast-xml-parser";
import { expect, test } from "vitest";
import { Unit } from "../../../agents/edge/packml/unit.ts";
import { Turn } from "../../../agents/runtime/agent.ts";
import {
  commandsAllowedIn,
  commandToResume,
  nextState,
  packmlCommands,
  packmlStates,
} from "../../../proto/packml/states.ts";

const rest = (state) => nextState(state, "done") ?? state;

test.each(packmlStates)("the commands that resume lead from %s to EXECUTE", (start) => {
  let state = rest(start);
  for (let commands = 0; commands < 3 && state !== "EXECUTE"; commands++) {
    state = rest(nextState(state, commandToResume(state)));
  }
  expect(state).toBe("EXECUTE");
});

test("ABORT works wherever the machine is not already aborted", () => {
  expect(packmlStates.filter((state) => nextState(state, "ABORT") !== "ABORTING")).toEqual(["ABORTING", "ABORTED"]);
});

test("the acting states, and only they, end by themselves", () => {
  const acting = packmlStates.filter((state) => nextState(state, "done") !== undefined);
  expect(acting).toEqual(packmlStates.filter((state) => state.endsWith("ING")));
});

test("a state takes only its own commands", () => {
  expect(commandsAllowedIn("ABORTED")).toEqual(["CLEAR"]);
  expect(commandsAllowedIn("HELD")).toEqual(["STOP", "UNHOLD", "ABORT"]);
  expect(commandToResume("EXECUTE")).toBeUndefined();
});

/** The transitions of the OPC Foundation's nodeset, as "STATE TRIGGER" → state, with its three machines flattened. */
function officialTransitions(): Map<string, string> {
  const file = createRequire(import.meta.url)
    .resolve("node-opcua-nodesets/package.json")
    .replace("package.json", "nodesets/Opc.Ua.PackML.NodeSet2.xml");
  const parser = new XMLParser({
    ignoreAttributes: false,
    attributeNamePrefix: "",
    isArray: (tag) => tag === "Reference",
  });
  const { UAObject, UAMethod, UAObjectType } = parser.parse(readFileSync(file, "utf8")).UANodeSet;
  const nodes = new Map([...UAObject, ...UAMethod, ...UAObjectType].map((node) => [node.NodeId, node]));
  const linked = (node, type: string, isForward = true) =>
    node.References.Reference.filter(
      (one) => one.ReferenceType === type && (one.IsForward !== "false") === isForward,
    ).map((one) => one["#text"]);
  const nameOf = (id: string) => nodes.get(id).BrowseName.slice(2).toUpperCase().replace("TOCOMPLETE", "COMPLETE");
  const leavesOf = (state: string): string[] => {
    const [machine] = linked(nodes.get(state), "HasSubStateMachine");
    if (machine === undefined) return [nameOf(state)];
    const [type] = linked(nodes.get(machine), "HasTypeDefinition");
    const isState = (node) => linked(node, "HasTypeDefinition").includes("i=2307");
    const inside = UAObject.filter((node) => isState(node) && linked(node, "HasComponent", false).includes(type));
    return inside.flatMap((node) => leavesOf(node.NodeId));
  };
  // The nodeset marks no initial states. These are the specification's.
  const entries = { CLEARED: "CLEARING", RUNNING: "RESETTING" };
  const transitions = new Map<string, string>();
  for (const node of UAObject.filter((one) => linked(one, "HasTypeDefinition").includes("i=2310"))) {
    const [[from], [to], [cause]] = ["FromState", "ToState", "HasCause"].map((type) => linked(node, type));
    for (const state of leavesOf(from))
      transitions.set(`${state} ${cause ? nameOf(cause) : "done"}`, entries[nameOf(to)] ?? nameOf(to));
  }
  return transitions;
}

test("every pair of state and command does what the official nodeset says, or is refused with a reason", () => {
  const official = officialTransitions();
  expect(new Set(official.values())).toEqual(new Set(packmlStates));
  for (const state of packmlStates) {
    expect(nextState(state, "done"), `${state} done`).toBe(official.get(`${state} done`));
    for (const command of packmlCommands) {
      const own = state === "EXECUTE" ? undefined : { state: rest(state), cause: "person", reason: "a test" };
      const record = { state, own, reason: "a test", mode: "PRODUCTION", states: { since: 1, spent: {} }, stops: [] };
      const unit = new Unit("saw", new Map([["saw", record]]), { wish() {}, waitsFor() {}, changed() {} });
      const give = () =>
        unit.command(command, { cause: "person", reason: "a test" }, new Turn({ wall: 2, steady: 2 }, false));
      const next = official.get(`${state} ${command}`);
      if (next === undefined) expect(give).toThrow(`${command} is not allowed in ${state}. Allowed are: `);
      else give();
      expect(unit.current.state, `${state} ${command}`).toBe(next ?? state);
    }
  }
});
