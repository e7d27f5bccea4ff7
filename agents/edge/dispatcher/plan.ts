import { cloudId, dispatcherId } from "../../../proto/messages/subjects.ts";
import type { Plant } from "../../../proto/model/plant.ts";
import type { AgentPlan } from "../../runtime/agent.ts";
import { type Liveness, livenessOf, silenceThatVoidsCommands, siteLink, uplink } from "../../runtime/link-rules.ts";
import { Dispatcher } from "./dispatcher.ts";

export function dispatcherPlan(plant: Plant, liveness: Liveness = livenessOf(plant)): AgentPlan<Dispatcher> {
  return {
    id: dispatcherId,
    site: plant.site,
    peers: [cloudId],
    linkTo: (peer) => (peer === cloudId ? uplink("edge", true, liveness) : siteLink(liveness, false)),
    create: (memory, epoch) => new Dispatcher(plant, memory, epoch, silenceThatVoidsCommands(liveness)),
  };
}
