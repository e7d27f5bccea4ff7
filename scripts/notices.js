// What must travel with the packages that the build copies into its bundles.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { root } from "./project.js";

/** The notices of the packages that these files belong to. */
export function noticesFor(files) {
  const folders = files.flatMap((file) => /^[^\0]*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []);
  return [...new Set(folders.map((folder) => resolve(root, folder)))].sort().map(noticeOf).join("\n\n");
}

/** Apache-2.0 asks for the NOTICE file too. */
function noticeOf(folder) {
  const { name, version, license, repository } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const source = repository?.url ?? repository;
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[cs]es?|notice|copying)(\W|$)/i.test(file))
    .flatMap((file) => textsIn(join(folder, file)));
  const heading = `==== ${name} ${version} (${license ?? "see below"}) ====`;
  return [source ? `${heading}\nIts source code is at ${source}` : heading, ...texts].join("\n\n");
}

function textsIn(path) {
  if (!statSync(path).isDirectory()) return [readFileSync(path, "utf8")];
  return readdirSync(path).flatMap((file) => textsIn(join(path, file)));
}
