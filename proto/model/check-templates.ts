import { quoted, suggestion } from "../wording.ts";
import type { Findings, Path } from "./check-finding.ts";
import type { DriverSettings } from "./drivers/driver.ts";
import { callValues } from "./drivers/handshake.ts";
import { callFields, placeholder } from "./drivers/template.ts";

/** Names in a driver's templates that no call of the skill can give a value to, so that each would be refused. */
export function* checkTemplates(driver: DriverSettings, parameters: readonly string[], path: Path): Findings {
  if (
    (driver.type === "http" || driver.type === "mqtt") &&
    (driver.pause === undefined) !== (driver.resume === undefined)
  )
    yield { path, message: "A driver needs both `pause` and `resume`, or neither. Add the other." };
  if (driver.type === "http") {
    const { url, body, headers = {}, status, proof, cancel, pause, resume, secrets = {} } = driver;
    const plainHeaders = Object.fromEntries(Object.entries(headers).filter(([, value]) => typeof value === "string"));
    const more = ["callback", "resource", ...Object.keys(secrets).map((name) => `secrets.${name}`)];
    yield* checkBraced(
      { url, body, headers: plainHeaders, status, proof, cancel, pause, resume },
      parameters,
      more,
      path,
    );
  } else if (driver.type === "mqtt") {
    const { command, body, status, cancel, pause, resume } = driver;
    yield* checkBraced({ command, body }, parameters, ["expires", "traceparent"], path);
    yield* checkBraced({ status, cancel, pause, resume }, parameters, [], path);
  } else if (driver.type === "modbus" || driver.type === "opcua") {
    yield* checkDollars({ write: driver.write.map(({ value }) => ({ value })) }, parameters, path);
    if (driver.type === "modbus") return;
    for (const key of ["method", "status", "abort"] as const) {
      const method = driver[key];
      if (method !== undefined && "arguments" in method)
        yield* checkDollars(method.arguments, parameters, [...path, key, "arguments"]);
    }
  }
}

function* textsIn(template: unknown, path: Path): Iterable<[Path, string]> {
  if (typeof template === "string") yield [path, template];
  if (typeof template !== "object" || template === null) return;
  for (const [key, inner] of Object.entries(template)) {
    yield* textsIn(inner, [...path, Array.isArray(template) ? Number(key) : key]);
  }
}

/** `{name?}` may be anything, so that skills with different parameters can share a template. */
function* checkBraced(templates: object, parameters: readonly string[], more: string[], root: Path): Findings {
  const known = [...parameters, ...callFields, ...more];
  for (const [path, text] of textsIn(templates, root)) {
    if (text.startsWith("$") && parameters.includes(text.slice(1))) {
      yield {
        path,
        message: `The device would get the text ${quoted(text)}. In this driver, write "{${text.slice(1)}}".`,
      };
    }
    for (const [, , name, optional] of text.matchAll(placeholder)) {
      if (name === undefined || optional || known.includes(name)) continue;
      if (parameters.includes(name.replace(/^parameters\./, ""))) continue;
      const fix = `${suggestion(name, known, "names")} For the text itself, write {{${name}}}.`;
      yield { path, message: `No call of this skill has a value for {${name}}. ${fix}` };
    }
  }
}

function* checkDollars(templates: object, parameters: readonly string[], root: Path): Findings {
  const known = [...parameters, ...callValues];
  for (const [path, text] of textsIn(templates, root)) {
    const name = text.slice(1);
    if (parameters.some((parameter) => text === `{${parameter}}`)) {
      yield {
        path,
        message: `The PLC would get the text ${quoted(text)}. In this driver, write $${name.slice(0, -1)}.`,
      };
    } else if (text.startsWith("$") && !name.startsWith("$") && !known.includes(name)) {
      const fix = `${suggestion(name, known, "names")} For the text itself, write $${text}.`;
      yield { path, message: `No call of this skill has a value for ${text}. ${fix}` };
    }
  }
}
