import { Environment } from "@marcbachmann/cel-js";
import { MillwrightError, messageOf } from "../errors.ts";
import type { Values } from "./values.ts";

const environment = new Environment({ unlistedVariablesAreDyn: true });

/** Evaluates a step's `when`. An option is written `colour` or, as in parameters, `$colour`. */
export function holds(expression: string, options: Values): boolean {
  const source = expression.replace(/("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|\$(?=\w)/g, "$1");
  const refuse = (cause: string): never => {
    throw new MillwrightError("BAD_INPUT", `The condition \`${expression}\` ${cause}.`);
  };
  let result: unknown;
  try {
    result = environment.evaluate(source, options);
  } catch (error) {
    refuse(`cannot be evaluated: ${messageOf(error).split("\n")[0]}`);
  }
  return typeof result === "boolean" ? result : refuse('must be true or false, as colour == "red" is');
}
