import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { LogFile } from "../../infra/services/log-file.ts";
import { postgresServer } from "../../infra/services/postgres.ts";
import { findPostgres } from "../../infra/services/postgres-programs.ts";
import { hashOf } from "../../proto/plain.ts";

const root = resolve(import.meta.dirname, "../..");

/** Puts an empty database into a folder, as a first start would. Copying one costs a tenth of `initdb`. */
export async function copyEmptyDatabase(folder: string): Promise<void> {
  const { version } = await findPostgres();
  const recipe = hashOf(readFileSync(join(root, "infra/services/postgres.ts"), "utf8"));
  const template = join(root, `node_modules/.cache/millwright-database-${version}-${recipe}`);
  if (!existsSync(template)) await create(template);
  cpSync(template, folder, { recursive: true });
}

async function create(template: string): Promise<void> {
  mkdirSync(dirname(template), { recursive: true });
  const work = mkdtempSync(`${template}.partial-`);
  const log = new LogFile(join(work, "initdb.log"));
  try {
    const { plan } = await postgresServer({ folder: join(work, "database"), port: 0 });
    await plan.prepare(log, new AbortController().signal);
    // The folder appears whole or not at all, so two may race to make it.
    renameSync(join(work, "database"), template);
  } catch (error) {
    if (!existsSync(template)) throw error;
  } finally {
    log.close();
    rmSync(work, { recursive: true, force: true });
  }
}
