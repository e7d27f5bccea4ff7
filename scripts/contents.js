// What the build puts into dist/.

/** Sources that get a file of their own name. All else is in chunks, which load several times faster than its files. */
export const entries = [
  "cli/*.ts",
  "sdk/*.ts",
  "cloud/jobs/thread-main.ts",
  "cloud/solver/thread.ts",
  "edge/aml/thread.ts",
  "edge/drivers/opcua/thread.ts",
  "infra/api/drawing/thread.ts",
  "infra/api/orders/preview-thread.ts",
  // For a user's test of a driver, and for ours.
  "edge/drivers/conformance/suite.ts",
  "edge/drivers/context.ts",
  "edge/drivers/opcua/index.ts",
  // For the build itself, and for `npm start`.
  "infra/host/library.ts",
  "infra/services/nats-server.ts",
  "infra/services/postgres-programs.ts",
];

/**
 * Packages of so many files that finding and compiling them is most of a start. Each becomes one file, so it is a
 * development dependency, unless an installation needs its data (node-opcua) or its types (pino, zod).
 */
export const libraries = [
  "@nats-io/transport-node",
  "@stdlib/stats-base-dists-t-quantile",
  "bullmq",
  "commander",
  "graphql",
  "graphql-yoga",
  "mqtt",
  "node-opcua",
  "pg",
  "pino",
  "typeorm",
  "yaml",
  "zod",
];

/** What those need and must find where it is installed: native code, data files, optional packages. */
export const leftInPlace = ["msgpackr-extract", "node-opcua-nodesets", "proper-lockfile"];

/** Modules of those that are replaced, by the end of their path. */
export const replaced = {
  // On Node 20 it makes a 4096-bit key at every start, only to advise on a cipher in a line that nobody is shown.
  "node-opcua-secure-channel/dist/source/verify_pcks1.js": "exports.testRSAPKCS1V15_EncryptDecrypt = () => {};",
};
