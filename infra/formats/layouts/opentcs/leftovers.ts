import type { Omissions } from "../omissions.ts";
import type { ModelElement } from "./elements.ts";
import type { VehicleKind } from "./vehicles.ts";

const newestVersion = 7;

const carried = new Set(["point", "path", "vehicle", "vehicleType", "locationType", "location", "block", "property"]);

const warningsByTag = new Map([
  ["staticRoute", "Static routes are left out. Traffic control chooses each route."],
  ["group", "Groups are left out."],
  [
    "visualLayout",
    "The drawing is left out: layers, colours, labels and the shapes of curves. A path keeps its length.",
  ],
  [
    "vehicleEnvelope",
    "Envelopes are left out. Traffic control keeps the vehicles' outlines apart along straight lines.",
  ],
  ["typeActions", "Actions along a path are left out."],
]);

/** Those that are carried over, or only say how to draw the model. */
const knownProperty =
  /^(tcs:(default\w+Symbol|modelFileLastModified)|loopback:initialPosition|vda5050:(orientation|orientationType|rotationAllowed)(Forward|Reverse))$/;
const knownOfPoint = /^vda5050:(mapId|deviationXY|deviationTheta)$/;

/** Warns of all in a model that the layout and the fleet have no place for. */
export function noteLeftovers(model: ModelElement, kinds: readonly VehicleKind[], omissions: Omissions): void {
  const version = model.text("version") ?? "0";
  if (Number.parseInt(version, 10) > newestVersion) {
    omissions.note(`The model is newer than version ${newestVersion}, and is read as that. Check the result.`, version);
  }
  for (const element of [model, ...model.children()]) {
    const subject = element.text("name") ?? element.tag;
    if (element !== model && !carried.has(element.tag)) {
      omissions.note(
        warningsByTag.get(element.tag) ?? `Elements <${element.tag}> are not known, and are left out.`,
        subject,
      );
      continue;
    }
    for (const child of element.children()) {
      const warning = element === model ? undefined : warningsByTag.get(child.tag);
      if (warning !== undefined) omissions.note(warning, subject);
      if (child.tag === "property") noteProperty(element, child.text("name")?.trim() ?? "", omissions);
    }
    if (element.tag === "point") notePoint(element, kinds, omissions);
    if ((element.number("routingCost") ?? 1) !== 1)
      omissions.note("Routing costs are left out. Routes are chosen by time.", subject);
  }
}

function noteProperty(holder: ModelElement, name: string, omissions: Omissions): void {
  if (knownProperty.test(name) || (holder.tag === "point" && knownOfPoint.test(name))) return;
  if (holder.tag === "vehicle" && name.startsWith("vda5050:")) {
    const warning =
      "A model names no MQTT broker, so these VDA 5050 vehicles are simulated. Give each a `driver` of type vda5050.";
    omissions.note(warning, holder.name);
  } else omissions.note("These properties are left out.", name);
}

function notePoint(point: ModelElement, kinds: readonly VehicleKind[], omissions: Omissions): void {
  if (point.text("type") === "REPORT_POSITION")
    omissions.note("A vehicle may halt on any point, also on these report positions.", point.name);
  if (point.number("positionZ", "zPosition"))
    omissions.note("Heights of points are left out. If they are storeys, list those under `maps`.", point.name);
  const [box] = point.children("maxVehicleBoundingBox");
  const exceeds = (side: "length" | "width"): boolean =>
    kinds.some(({ outline }) => outline[side] > (box?.metres(side) ?? Infinity));
  if (exceeds("length") || exceeds("width")) {
    omissions.note(
      "Some vehicles are larger than these points allow, which is not enforced. Give their paths `types`.",
      point.name,
    );
  }
}
