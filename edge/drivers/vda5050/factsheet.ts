import { z } from "zod";
import type { Fleet, Vehicle } from "../../../proto/model/fleet.ts";
import type { VehicleFacts } from "../../../proto/model/fleet-view.ts";
import { own } from "../../../proto/plain.ts";
import { type Duration, second } from "../../../proto/time.ts";
import { asReason } from "../record-words.ts";
import { flag, ifSound, listOf, number, read, text } from "./tolerant.ts";

/** The standard has 0 stand for no limit. */
const figure = ifSound(number.pipe(z.number().positive()));
const figures = ifSound(z.record(z.string(), figure));

const message = z.object({
  typeSpecification: ifSound(z.object({ seriesName: ifSound(text), maxLoadMass: figure })),
  physicalParameters: figures,
  protocolLimits: ifSound(
    z.object({
      maxStringLens: ifSound(
        z.object({ msgLen: figure, idLen: figure, loadIdLen: figure, idNumericalOnly: ifSound(flag) }),
      ),
      maxArrayLens: figures,
      timing: figures,
    }),
  ),
  protocolFeatures: ifSound(
    z.object({
      optionalParameters: listOf(z.object({ parameter: text })).catch([]),
      agvActions: listOf(
        z.object({ actionType: text, actionParameters: ifSound(z.array(z.object({ key: text }))) }),
      ).catch([]),
    }),
  ),
});

/** What a vehicle says that it can do. Where it says nothing, there is no limit. */
export class Factsheet {
  static readonly blank = new Factsheet({});

  static of(json: string): Factsheet {
    return new Factsheet(read(message, json, "Its factsheet"));
  }

  private constructor(private readonly said: z.infer<typeof message>) {}

  get facts(): VehicleFacts | undefined {
    const { typeSpecification: type, physicalParameters: body } = this.said;
    const facts: VehicleFacts = {
      series: type?.seriesName && asReason(type.seriesName),
      speed: body?.speedMax,
      length: body?.length,
      width: body?.width,
      load: type?.maxLoadMass,
      waypoints: this.mostNodes < 2 ** 31 ? Math.floor(this.mostNodes) : undefined,
    };
    return Object.values(facts).some((fact) => fact !== undefined) ? facts : undefined;
  }

  get mostNodes(): number {
    return Math.min(this.longest("order.nodes"), this.longest("order.edges") + 1);
  }

  get text(): { msgLen?: number; idLen?: number; loadIdLen?: number; idNumericalOnly?: boolean } {
    return this.said.protocolLimits?.maxStringLens ?? {};
  }

  /** The least time between two orders. */
  get orderPause(): Duration {
    return (this.said.protocolLimits?.timing?.minOrderInterval ?? 0) * second;
  }

  get stateInterval(): Duration {
    return (this.said.protocolLimits?.timing?.defaultStateInterval ?? 0) * second;
  }

  longest(list: string): number {
    return own(this.said.protocolLimits?.maxArrayLens, list) ?? Infinity;
  }

  /** Whether an order may have this optional field. They are listed like `order.edges.trajectory`. */
  takesField(field: string): boolean {
    const listed = this.said.protocolFeatures?.optionalParameters ?? [];
    const isIt = ({ parameter }: { parameter: string }): boolean =>
      parameter.toLowerCase().split(".").includes(field.toLowerCase());
    return listed.length === 0 || listed.some(isIt);
  }

  takesParameter(actionType: string, parameter: string): boolean {
    const action = this.said.protocolFeatures?.agvActions.find((action) => action.actionType === actionType);
    return action?.actionParameters?.some(({ key }) => key === parameter) ?? true;
  }

  /** Where the plant file promises more than the vehicle does. */
  *doubtsAbout(fleet: Fleet, vehicle: Vehicle, actionTypes: readonly string[]): Iterable<string> {
    const { length = 0, width = 0 } = this.said.physicalParameters ?? {};
    const outline = own(fleet.types, vehicle.type ?? "")?.outline;
    if (outline !== undefined && (length > outline.length || width > outline.width)) {
      yield `Its factsheet says ${length} by ${width} m, which is more than the outline of its type. Enlarge that.`;
    }
    const listed = this.said.protocolFeatures?.agvActions.map(({ actionType }) => actionType) ?? [];
    for (const type of actionTypes.filter((type) => listed.length > 0 && !listed.includes(type))) {
      yield asReason(`Its factsheet lists no action ${type}. Name its own in the driver's \`actions\`.`);
    }
  }
}
