import { once } from "node:events";
import { hostname } from "node:os";
import type { AgentPlan } from "../agents/runtime/agent.ts";
import type { AccessSettings } from "../infra/api/access/access.ts";
import type { Backend } from "../infra/api/backend.ts";
import { inquireFor } from "../infra/api/kpis.ts";
import { serveApi } from "../infra/api/server.ts";
import { type Audience, reportCertificates } from "../infra/credentials/watch.ts";
import { monitorRoutes } from "../infra/monitoring/routes.ts";
import { type Monitoring, type MonitorOptions, startMonitoring } from "../infra/monitoring/start.ts";
import { serveFigures } from "../infra/nats/figures.ts";
import {
  ask,
  connectToNats,
  isConnected,
  type NatsConnection,
  natsNetwork,
  receiveFrames,
} from "../infra/nats/index.ts";
import { type Logger, logEvents } from "../infra/telemetry/log.ts";
import { type SpanSink, startTracing } from "../infra/telemetry/tracing.ts";
import { MillwrightError } from "../proto/errors.ts";
import { dispatcherId, subjects } from "../proto/messages/subjects.ts";
import { cloudAccessTables } from "./api/access-tables.ts";
import { cloudBackend } from "./api/backend.ts";
import { recomputingResolvers, storedDerivations } from "./api/derived.ts";
import { experimentResolvers } from "./api/experiments.ts";
import { planResolvers } from "./api/plans.ts";
import { processResolvers } from "./api/processes.ts";
import { webhookResolvers } from "./api/webhooks.ts";
import { Database } from "./database/database.ts";
import { usualProcessName } from "./database/processes.ts";
import { Follower } from "./following/follower.ts";
import type { SiteAgent } from "./hosting/site-host.ts";
import { Sites } from "./hosting/sites.ts";
import { type HubAccess, type HubWish, hubAccess } from "./hub-access.ts";
import { jobDevice } from "./jobs/device.ts";
import { Jobs } from "./jobs/jobs.ts";
import { runWorkers } from "./jobs/workers.ts";
import { timed, watchCloud } from "./monitoring.ts";
import { keepSweeping } from "./retention/sweep.ts";
import { Standstill } from "./standstill.ts";
import type { AllowedAddresses } from "./webhooks/allowed.ts";
import { keepDelivering } from "./webhooks/courier.ts";
import { sealStoredSecrets } from "./webhooks/sealing.ts";

export interface CloudOptions extends HubWish, MonitorOptions {
  database: string;
  port: number;
  access: AccessSettings;
  log: Logger;
  /** What the API calls this process. */
  name?: string;
  /** Whether this process also does jobs. */
  worker: boolean;
  /** Where webhooks may post. */
  allowed: AllowedAddresses;
  planFor(site: string): AgentPlan<SiteAgent>;
  /** The API serves. The broker may still be away: orders are taken without it. */
  ready(addresses: { graphql: string; monitor?: string }): void;
}

/** Runs one cloud process until the signal. It outlasts every outage, and fails only where waiting cannot help. */
export async function runCloud(options: CloudOptions, stop: AbortSignal): Promise<void> {
  const hub = hubAccess(options);
  const { database, log, name = usualProcessName() } = options;
  const cloud = new Cloud(options, hub, new Database(database, log, { role: "cloud", name }), new Standstill(stop));
  await cloud.run(stop);
}

class Cloud {
  private connection: NatsConnection | undefined;
  private sites: Sites | undefined;
  private readonly jobs: Jobs;
  private readonly backend: Backend;

  constructor(
    private readonly options: CloudOptions,
    private readonly hub: HubAccess,
    private readonly database: Database,
    private readonly standstill: Standstill,
  ) {
    this.jobs = new Jobs(database);
    this.backend = cloudBackend(database, this.ask);
  }

  /** When one part fails, the others are stopped, and the first failure is thrown. */
  async run(stop: AbortSignal): Promise<void> {
    const spans = await startTracing("cloud", this.options.log);
    const monitoring = await startMonitoring("cloud", this.options, this.options.log);
    watchCloud(monitoring.monitor, {
      database: this.database,
      jobs: this.jobs,
      hasHub: () => this.connection !== undefined && isConnected(this.connection),
      running: () => this.sites?.running ?? new Map(),
    });
    const ending = new AbortController();
    const { signal } = ending;
    stop.addEventListener("abort", () => ending.abort(stop.reason));
    if (stop.aborted) ending.abort(stop.reason);
    const parts = [this.serve(monitoring, signal), this.hostSites(spans, signal), this.database.run(signal)];
    const { log, worker, allowed } = this.options;
    parts.push(new Follower(this.database, this.jobs, log).run(signal));
    parts.push(keepSweeping(this.database, log, signal));
    parts.push(keepDelivering({ database: this.database, allowed, log, spans }, signal));
    if (worker) parts.push(runWorkers({ database: this.database, log, spans }, signal));
    await Promise.all(parts.map((part) => part.catch((error: unknown) => ending.abort(error))));
    await this.jobs.close();
    await Promise.all([spans?.close(), monitoring.stop()]);
    if (signal.reason !== stop.reason) throw signal.reason;
  }

  private async serve({ monitor, url, windDown }: Monitoring, signal: AbortSignal): Promise<void> {
    const { access, port, log, ready } = this.options;
    await once(this.database, "connected", { signal });
    await this.database.read(sealStoredSecrets).catch((error: unknown) => {
      if (!(error instanceof MillwrightError) || error.code !== "UNREACHABLE") throw error;
    });
    const experiments = experimentResolvers(this.database, this.jobs);
    const webhooks = webhookResolvers(this.database, this.options.allowed);
    const [plans, processes] = [planResolvers(this.database), processResolvers(this.database)];
    const Query = { ...experiments.Query, ...plans.Query, ...processes.Query, ...webhooks.Query };
    const recomputing = recomputingResolvers(this.database, this.jobs);
    const Mutation = { ...experiments.Mutation, ...recomputing.Mutation, ...webhooks.Mutation };
    const api = await serveApi({
      backend: this.backend,
      cloudResolvers: { ...experiments, Query, Mutation },
      routes: monitorRoutes(monitor),
      derived: storedDerivations(this.database, this.jobs),
      ...access,
      tables: cloudAccessTables(this.database),
      port,
      log,
    });
    monitor.serving = true;
    ready({ graphql: api.url, monitor: url });
    await aborted(signal);
    await windDown();
    await api.stop();
  }

  private async hostSites(spans: SpanSink | undefined, signal: AbortSignal): Promise<void> {
    const { log, planFor } = this.options;
    const connection = await connectToNats(this.hub.url, "cloud", log, signal, this.hub);
    this.connection = connection;
    const sites = new Sites({
      database: this.database,
      log,
      tracing: spans !== undefined,
      planFor,
      networkFor: (site) => natsNetwork(connection, site),
      hasHub: () => isConnected(connection),
      deviceFor: (site, dropped) => jobDevice(this.jobs, site, dropped),
      committed: (batch) => {
        logEvents(log, batch);
        if (batch.spans.length > 0) spans?.queue(batch.spans);
      },
    });
    this.sites = sites;
    receiveFrames(connection, subjects.framesToCloud, log, sites.receive.bind(sites), sites.wants.bind(sites));
    serveFigures(connection, (site, asked) => inquireFor(this.backend, site, asked));
    const tell: Audience["tell"] = (site, ending) =>
      ask(connection, site, dispatcherId, "certificates", { holder: `the cloud on ${hostname()}`, ending });
    void reportCertificates({ sites: () => sites.running.keys(), tell }, log, signal);
    await aborted(signal);
    await connection.close();
    await sites.stop();
  }

  private readonly ask: Backend["ask"] = async (site, edge, verb, input, trace) => {
    if (this.standstill.hasJustEnded)
      throw new MillwrightError("UNREACHABLE", `${edge} was not asked, since the cloud stood still. Ask again.`);
    if (this.connection !== undefined) return timed(ask(this.connection, site, edge, verb, input, trace));
    throw new MillwrightError("UNREACHABLE", `${edge} cannot be reached, since the cloud is waiting for its broker.`);
  };
}

async function aborted(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, "abort");
}
