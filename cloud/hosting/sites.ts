import { rareWarnings, type Warn } from "../../infra/telemetry/log.ts";
import { messageOf } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import type { Frame } from "../../proto/messages/frame.ts";
import { name } from "../../proto/model/values.ts";
import { sites } from "../database/entities.ts";
import type { Surroundings } from "./site-host.ts";
import { SiteKeeper } from "./site-keeper.ts";

/** A keeper for every site that the database knows, or that has sent a frame. */
export class Sites {
  private readonly keepers = new Map<string, SiteKeeper>();
  private stopped = false;
  private readonly warn: Warn;

  constructor(private readonly surroundings: Surroundings) {
    this.warn = rareWarnings(surroundings.log);
    surroundings.database.on("connected", () => this.keepKnown());
    if (surroundings.database.connected) this.keepKnown();
  }

  receive(site: string, from: string, frame: Frame): void {
    this.keeperOf(site)?.receive(from, frame);
  }

  async stop(): Promise<void> {
    this.stopped = true;
    await Promise.all([...this.keepers.values()].map((keeper) => keeper.stop()));
  }

  private keepKnown(): void {
    const { database, log } = this.surroundings;
    database
      .read((manager) => manager.find(sites, { select: { id: true } }))
      .then((known) => known.map(({ id }) => this.keeperOf(id)))
      .catch((error: unknown) => log.warn(`The sites could not be listed. ${messageOf(error)}`));
  }

  private keeperOf(site: string): SiteKeeper | undefined {
    const known = this.keepers.get(site);
    if (known !== undefined || this.stopped) return known;
    if (!name.safeParse(site).success) return this.refuse(site, "its id is not a valid name");
    if (this.keepers.size >= limits.sites) return this.refuse(site, `there are ${limits.sites} sites already`);
    const keeper = new SiteKeeper(site, this.surroundings);
    this.keepers.set(site, keeper);
    return keeper;
  }

  private refuse(site: string, reason: string): undefined {
    this.warn({ site }, `A site's frames are ignored, since ${reason}.`);
  }
}
