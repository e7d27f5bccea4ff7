import { existsSync, readdirSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Finding, missingProgram, unpacked, type Wanted } from "./packages.ts";
import { copiesOf, isRoot, versionOf } from "./programs.ts";

const oldestVersion = 15;

/** PostgreSQL refuses to run as root. */
export const postgresUser = isRoot ? { uid: 65_534, gid: 65_534 } : undefined;

const wanted: Wanted = {
  name: "postgresql",
  // The server and its libraries, but not the compiler behind JIT, the packaging's Perl, or a second C library.
  needs: (name) => /^(postgresql-\d+$|lib(?!llvm|z3|c6|c-)(?!.*perl))/.test(name),
  advice:
    `Install PostgreSQL ${oldestVersion} or later (https://www.postgresql.org/download) with postgres and initdb ` +
    "on the PATH, or name a running one with --database.",
};

export interface PostgresPrograms {
  /** Holds `postgres` and `initdb`. */
  folder: string;
  version: number;
  env: NodeJS.ProcessEnv;
}

function entriesOf(folder: string): string[] {
  return existsSync(folder) ? readdirSync(folder).map((entry) => join(folder, entry)) : [];
}

/** Debian's place for each version's programs, newest first. */
function versionFolders(root: string): string[] {
  return entriesOf(join(root, "usr/lib/postgresql"))
    .map((folder) => join(folder, "bin"))
    .sort()
    .reverse();
}

async function usable(folders: string[], libraries: string[] = []): Promise<PostgresPrograms[]> {
  const searched = [...libraries, process.env.LD_LIBRARY_PATH].filter(Boolean).join(":");
  // Nothing else is passed on: PG* variables would redirect it, and ours hold secrets.
  const env = { PATH: "/usr/bin:/bin", LC_ALL: "C", ...(searched && { LD_LIBRARY_PATH: searched }) };
  const found: PostgresPrograms[] = [];
  for (const folder of new Set(folders)) {
    if (!existsSync(join(folder, "initdb"))) continue;
    const [version] = (await versionOf(join(folder, "postgres"), { env, ...postgresUser })) ?? [0];
    if (version >= oldestVersion) found.push({ folder, version, env });
  }
  return found;
}

/** A database opens only with the major version that made it, so `preferred` goes first. */
export async function findPostgres(finding: Finding = {}, preferred?: number): Promise<PostgresPrograms> {
  const onPath = copiesOf("postgres").map((program) => dirname(realpathSync(program)));
  const installed = await usable([...onPath, ...versionFolders("/")]);
  const chosen = installed.find(({ version }) => version === preferred) ?? installed[0];
  if (chosen !== undefined) return chosen;

  const root = await unpacked(wanted, finding);
  const libraries = ["usr/lib", "lib"].flatMap((folder) => entriesOf(join(root, folder)));
  const [programs] = await usable(
    versionFolders(root),
    libraries.filter((folder) => /-linux-\w+$/.test(folder)),
  );
  if (programs !== undefined) return programs;
  const user = postgresUser ? ` as user ${postgresUser.uid}` : "";
  throw missingProgram(wanted, `the one in ${root} is too old or does not run${user}. Remove it to unpack it anew.`);
}
