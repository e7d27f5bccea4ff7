import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative, resolve } from "node:path";
import { type Command, Option } from "commander";
import { DriverContexts } from "../edge/drivers/context.ts";
import { blocksIn, Draft } from "../edge/drivers/opcua/draft.ts";
import type { Offer } from "../edge/drivers/opcua/probe.ts";
import type { Target } from "../edge/drivers/opcua/protocol.ts";
import type { Survey, Typed } from "../edge/drivers/opcua/survey.ts";
import { plantSyntaxOf, writePlant } from "../infra/formats/write-plant.ts";
import { createLog } from "../infra/telemetry/log.ts";
import { MillwrightError } from "../proto/errors.ts";
import { limits } from "../proto/limits.ts";
import {
  type OpcuaServerSettings,
  opcuaNode,
  opcuaServer,
  securities,
  securityOf,
} from "../proto/model/drivers/opcua.ts";
import { name } from "../proto/model/values.ts";
import { compareText } from "../proto/plain.ts";
import { validate } from "../proto/validate.ts";
import { table } from "./client/table.ts";
import { print, printJson, repeated, warn, wholeNumber } from "./command.ts";

interface Options extends Pick<OpcuaServerSettings, "security"> {
  trust?: string[];
  identity: string;
  user?: string;
  passwordEnv?: string;
  passwordFile?: string;
  saveCertificate?: string;
  from?: string;
  limit: number;
  out?: string;
  id: string;
  json?: boolean;
}

/** Characters of a value in the list. `--json` has all of it. */
const shownLength = 40;

export function define(command: Command): void {
  command
    .description("List what an OPC UA server offers, and draft a resource from it. It writes nothing to the server.")
    .argument("<url>", "such as opc.tcp://plc-1:4840")
    .addOption(
      new Option("--security <mode>", "the default is encrypt with --trust or --user, else none").choices(securities),
    )
    .option("--trust <file>", "the server's certificate, or its authority's; may be repeated", repeated)
    .option("--identity <folder>", "for this side's certificate and key, which security needs", "opcua-identity")
    .option("--user <name>", "sign in with this name")
    .option("--password-env <variable>", "the environment variable that holds the password")
    .addOption(new Option("--password-file <file>", "the file that holds it").conflicts("passwordEnv"))
    .option("--save-certificate <file>", "only save the server's certificate, to check and then to trust")
    .option("--from <node>", "list only what lies below this node, such as nsu=URI;s=Saw")
    .option("--limit <nodes>", "how many nodes to visit", wholeNumber(1, 100 * limits.probeNodes), limits.probeNodes)
    .option("--out <plant>", "draft a plant in this new file: .yaml, .yml or .json")
    .option("--id <resource>", "the id of the drafted workstation", "machine")
    .option("--json", "print the result as JSON")
    .action(run);
}

async function run(url: string, options: Options): Promise<void> {
  const { out, from, saveCertificate, json } = options;
  const settings = settingsOf(url, options);
  const log = createLog("probe");
  if (!log.isLevelEnabled("debug")) log.level = "silent";
  const folder = mkdtempSync(join(tmpdir(), "millwright-probe-"));
  try {
    const { reveal } = new DriverContexts({ folder, plantFolder: ".", log }).of(options.id);
    const target: Target = {
      url,
      security: securityOf(settings),
      trust: settings.trust,
      identity: resolve(settings.identity ?? join(folder, "identity")),
      user: settings.user && { name: settings.user.name, password: reveal(settings.user.password) },
    };
    // Loaded only now, since the library takes seconds.
    (await import("../edge/opcua/library-log.ts")).divertLibraryLog(log);
    const { offerOf, surveyOf } = await import("../edge/drivers/opcua/probe.ts");
    const offer = await offerOf(target);
    const fingerprint = offer.certificate?.fingerprint256;
    if (!json) for (const line of linesOfOffer(offer)) print(line);
    if (saveCertificate !== undefined) save(offer, saveCertificate);
    const survey = saveCertificate === undefined ? await surveyOf(target, from, options.limit) : undefined;
    if (survey && !json) for (const line of linesOfSurvey(survey)) print(line);
    if (survey?.isComplete === false) warn("The list is cut short. Narrow it with --from, or raise --limit.");
    const notes = survey && out !== undefined ? await draft(survey, settings, out, options.id) : undefined;
    if (json)
      printJson({
        url,
        endpoints: offer.endpoints,
        fingerprint,
        ...survey,
        blocks: survey && blocksIn(survey),
        out,
        notes,
      });
    else if ((saveCertificate ?? out) !== undefined) print(`\nWrote ${saveCertificate ?? out}.`);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function refuse(message: string): never {
  throw new MillwrightError("BAD_INPUT", message);
}

function settingsOf(url: string, options: Options): OpcuaServerSettings {
  const { security, trust, user, passwordEnv: env, passwordFile: file, out, saveCertificate } = options;
  if ((user === undefined) !== ((env ?? file) === undefined))
    refuse("Give --user together with --password-env or --password-file.");
  if (out !== undefined && saveCertificate !== undefined)
    refuse("Give --save-certificate first, and --out once you trust it.");
  if (out !== undefined) plantSyntaxOf(out);
  for (const path of [out, saveCertificate])
    if (path && existsSync(path)) refuse(`${path} exists already. Remove it, or name another file.`);
  if (options.from !== undefined) validate(opcuaNode, options.from, "--from");
  validate(name, options.id, "--id");
  const password = env === undefined ? { file } : { env };
  const given = {
    type: "opcua",
    url,
    security,
    trust,
    user: user === undefined ? undefined : { name: user, password },
  };
  const settings = validate(opcuaServer, given, "The server");
  return securityOf(settings) === "none" ? settings : { ...settings, identity: options.identity };
}

function save({ certificate }: Offer, file: string): void {
  writeFileSync(file, certificate?.toString() ?? refuse("The server shows no certificate."), { flag: "wx" });
  warn("Compare the fingerprint with the one that the PLC's own tool shows, before you trust the file.");
}

async function draft(survey: Survey, settings: OpcuaServerSettings, out: string, id: string): Promise<string[]> {
  const fromPlant = (path: string): string => relative(dirname(out), path) || ".";
  const { trust, identity, user } = settings;
  const made = new Draft(survey);
  const plant = made.plant(id, {
    ...settings,
    trust: trust.map(fromPlant),
    identity: identity && fromPlant(identity),
    user: user && "file" in user.password ? { ...user, password: { file: fromPlant(user.password.file) } } : user,
  });
  await writePlant(out, plant, [
    `Drafted from ${settings.url}. Durations and the values of parameters are guesses, and so is which tags a skill writes: read it through before you call one.`,
    ...made.notes.map((note) => `- ${note}`),
  ]);
  for (const note of made.notes) warn(`Note: ${note}`);
  return made.notes;
}

function linesOfOffer({ endpoints, certificate }: Offer): string[] {
  const columns = table(
    endpoints,
    {
      endpoint: ({ url }) => url,
      security: ({ security }) => security,
      policy: ({ policy }) => policy,
      users: ({ users }) => users.join(", "),
    },
    "No endpoints.",
  );
  return [...columns, "", certificate ? `Certificate (SHA-256): ${certificate.fingerprint256}` : "No certificate."];
}

function linesOfSurvey(survey: Survey): string[] {
  const { namespaces, methods, variables } = survey;
  const typed = (list: Typed[]): string => list.map(({ name, type }) => `${name}: ${type}`).join(", ");
  const cut = (text: string): string => (text.length > shownLength ? `${text.slice(0, shownLength - 1)}…` : text);
  const byPath = variables.toSorted((a, b) =>
    compareText(a.path.slice(0, -1).join("/"), b.path.slice(0, -1).join("/")),
  );
  return [
    table([...namespaces.entries()], { index: ([index]) => index, namespace: ([, uri]) => uri }, "No namespaces."),
    table(
      byPath,
      {
        variable: ({ path }) => path.join("/"),
        type: ({ type }) => type,
        access: ({ isWritable }) => (isWritable ? "read, write" : "read"),
        value: ({ value, quality }) => (value === null && quality !== "Good" ? quality : cut(JSON.stringify(value))),
        node: ({ node }) => node,
      },
      "No variables.",
    ),
    table(
      methods,
      {
        method: ({ path }) => path.join("/"),
        takes: ({ inputs }) => typed(inputs),
        gives: ({ outputs }) => typed(outputs),
        node: ({ node }) => node,
      },
      "No methods.",
    ),
    table(blocksIn(survey), { "handshake block": ({ path }) => path.join("/") || "Objects" }, "No handshake blocks."),
  ].flatMap((lines) => ["", ...lines]);
}
