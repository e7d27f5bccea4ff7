import { expect, test } from "vitest";
import { commandsAllowedIn, commandToResume, nextState, packmlStates } from "../../../proto/packml/states.ts";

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
