import { quoted } from "../wording.ts";
import type { Findings } from "./check-finding.ts";
import { topicLevel, topicPrefixOf } from "./drivers/vda5050.ts";
import type { Plant } from "./plant.ts";

export function* checkVda5050({ resources }: Plant): Findings {
  const owners = new Map<string, string>();
  for (const [index, fleet] of resources.entries()) {
    if (fleet.kind !== "fleet") continue;
    for (const [number, { id, driver }] of fleet.vehicles.entries()) {
      if (driver?.type !== "vda5050") continue;
      const path = ["resources", index, "vehicles", number, "driver"];
      if (driver.serialNumber === undefined && !topicLevel.test(id)) {
        yield { path, message: `The id ${quoted(id)} cannot stand in a topic. Add the vehicle's \`serialNumber\`.` };
      }
      const prefix = topicPrefixOf(driver, id);
      const owner = owners.get(`${driver.broker} ${prefix}`);
      if (owner !== undefined) {
        const key = driver.topic === undefined ? "serialNumber" : "topic";
        yield { path, message: `${owner} has the topic ${prefix} too. Give each vehicle its own \`${key}\`.` };
      }
      owners.set(`${driver.broker} ${prefix}`, id);
    }
  }
}
