import { graphql, type ResultOf } from "../../api/graphql.ts";
import { SkillParts } from "../resource/target.ts";

export const BatchParts = graphql(`
  fragment BatchParts on Batch {
    id item procedure size state waitingFor startedAt endedAt
    phases {
      id kind unitProcedure operation tank material set actual unit startedAt endedAt outcome
      transfers { from to via amount }
    }
    alarms { at message }
    deeds { at by what }
  }
`);
export type Batch = ResultOf<typeof BatchParts>;
export type Phase = Batch["phases"][number];

/** What the cloud keeps of a cell, and so can show while the cell is away. */
export const CellAsBuilt = graphql(
  `
  query CellAsBuilt($id: ID!, $site: ID) {
    resource(id: $id, site: $site) {
      online state reason
      skills { ...SkillParts }
      tankCell { diagram { equipment { id kind fittings role material capacity } pipes { from via to oneWay } } }
    }
  }
`,
  [SkillParts],
);
export type Diagram = NonNullable<NonNullable<ResultOf<typeof CellAsBuilt>["resource"]>["tankCell"]>["diagram"];

/** Apart, since the server may take a moment over it. */
export const CellDrawing = graphql(`
  query CellDrawing($id: ID!, $site: ID) {
    tankCell(id: $id, site: $site) {
      diagram {
        drawing { width height places { id x y width height } stretches { from to points { x y } } joints { x y } }
      }
    }
  }
`);
export type Drawing = NonNullable<ResultOf<typeof CellDrawing>["tankCell"]>["diagram"]["drawing"];

export const CellNow = graphql(
  `
  query CellNow($id: ID!, $site: ID) {
    tankCell(id: $id, site: $site) {
      mode
      tanks {
        id outOfService residues volume temperature lowSwitch highSwitch
        heater { on overruled }
        mixer { on overruled }
      }
      valves { id outOfService residues open feedback overruled }
      pumps { id outOfService residues speed overruled }
      meters { id outOfService residues total }
      junctions { id outOfService residues }
      routes { phase purpose from to via state underWay }
      batches { ...BatchParts }
      waiting { id of skill item reason }
      prompts { id instructions item since }
    }
  }
`,
  [BatchParts],
);
export type Readings = NonNullable<ResultOf<typeof CellNow>["tankCell"]>;

type Of<Kind extends "tanks" | "valves" | "pumps" | "meters"> = NonNullable<Readings[Kind]>[number];

/** A piece of equipment with its readings. It has none while the cell is away. */
export type Piece = Diagram["equipment"][number] & Partial<Of<"tanks"> & Of<"valves"> & Of<"pumps"> & Of<"meters">>;

export function piecesOf({ equipment }: Diagram, readings: Readings | undefined): Piece[] {
  const { tanks, valves, pumps, meters, junctions } = readings ?? {};
  const read = [tanks, valves, pumps, meters, junctions].flatMap((list): { id: string }[] => list ?? []);
  const byId = new Map(read.map((one) => [one.id, one]));
  return equipment.map((piece) => ({ ...piece, ...byId.get(piece.id) }));
}
