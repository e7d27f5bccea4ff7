import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { isAbsolute, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { constants, runInThisContext } from "node:vm";
import { MillwrightError, messageOf } from "../../proto/errors.ts";
import type { SignalSource } from "../../proto/model/drivers/driver.ts";
import { quoted } from "../../proto/wording.ts";
import type { Driver, DriverContext, DriverModule } from "./driver.ts";

export type AnyDriverModule = DriverModule<unknown>;

/** A driver's library may cost seconds and a hundred megabytes, so each is loaded only where it is used. */
export const builtInDrivers: Record<Exclude<SignalSource["type"], "module">, () => Promise<AnyDriverModule>> = {
  http: () => import("./http/index.ts"),
  modbus: () => import("./modbus/index.ts"),
  mqtt: () => import("./mqtt/index.ts"),
  opcua: () => import("./opcua/index.ts"),
};

export function usersDriver(
  name: string,
  folder: string,
  wanted: keyof AnyDriverModule = "createDriver",
): Promise<AnyDriverModule> {
  return exporterOf<AnyDriverModule>(wanted, name, folder);
}

/** Nothing has checked the types of a user's module. */
export function driverOf(module: AnyDriverModule, settings: unknown, context: DriverContext): Driver {
  const driver = module.createDriver(settings, context);
  if ((driver?.pause === undefined) !== (driver?.resume === undefined))
    throw new Error("A driver must have both pause and resume, or neither.");
  if (typeof driver?.start === "function" && typeof driver.ask === "function") return driver;
  Promise.resolve(driver).catch(() => {});
  throw new Error("createDriver must return an object with the functions start and ask, and not a promise of one.");
}

/** A user's npm package or file, as seen from `folder`, which must export that function. It may be CommonJS. */
export async function exporterOf<Module>(wanted: keyof Module & string, name: string, folder: string): Promise<Module> {
  const loaded = await imported(name, folder).catch((error: unknown) => {
    if (error instanceof MillwrightError) throw error;
    throw new MillwrightError("BAD_INPUT", `The module ${quoted(name)} failed to load: ${messageOf(error)}`);
  });
  const isIt = (exports: unknown): exports is Module => typeof Object(exports)[wanted] === "function";
  const module = [loaded, loaded.default].find(isIt);
  if (module !== undefined) return module;
  throw new MillwrightError("BAD_INPUT", `The module ${quoted(name)} must export a function ${wanted}.`);
}

async function imported(name: string, folder: string): Promise<{ default?: unknown }> {
  const importer = resolve(folder, "plant.js");
  let file: string;
  try {
    file = createRequire(importer).resolve(name);
  } catch (error) {
    const code = error instanceof Error && "code" in error ? error.code : undefined;
    if (code === "MODULE_NOT_FOUND") throw notFound(name, resolve(folder));
    if (code !== "ERR_PACKAGE_PATH_NOT_EXPORTED") throw error;
    // The package offers itself only to `import`, which has no other way to begin in another folder.
    const options = { filename: importer, importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER };
    return runInThisContext("(name) => import(name)", options)(name);
  }
  return import(/* @vite-ignore */ pathToFileURL(file).href);
}

function notFound(name: string, folder: string): MillwrightError {
  let fix = `Run \`npm install\` for it in ${folder}.`;
  if (name.startsWith(".") || isAbsolute(name)) fix = `There is no ${resolve(folder, name)}.`;
  else if (existsSync(resolve(folder, name))) fix = `Write a path as ${quoted(`./${name}`)}.`;
  return new MillwrightError("BAD_INPUT", `The module ${quoted(name)} was not found. ${fix}`);
}
