import type { ELK, ElkExtendedEdge, ElkNode } from "elkjs/lib/elk-api.js";

// Where each piece of a pipe network goes on the screen. Liquid flows from left to right, as far as it can.

export interface Network {
  equipment: readonly { id: string; kind: string }[];
  pipes: readonly { from: string; via: readonly string[]; to: string }[];
}

interface Point {
  x: number;
  y: number;
}

interface Size {
  width: number;
  height: number;
}

/** The stretch of a pipe between two neighbours. Its points run from `from` to `to`. */
interface Stretch {
  from: string;
  to: string;
  points: Point[];
}

export interface Drawing extends Size {
  places: (Point & Size & { id: string })[];
  stretches: Stretch[];
  /** Where pipes are joined. Anywhere else they only cross. */
  joints: Point[];
}

type Link = Pick<Stretch, "from" | "to">;
type Piece = Network["equipment"][number];

/** A generous width of one letter of a label. */
const letter = 7;

const layoutOptions = {
  "elk.algorithm": "layered",
  "elk.edgeRouting": "ORTHOGONAL",
  "elk.padding": "[top=12,left=12,bottom=12,right=12]",
  "elk.spacing.nodeNode": "14",
  "elk.spacing.edgeNode": "8",
  "elk.spacing.edgeEdge": "10",
  "elk.layered.spacing.nodeNodeBetweenLayers": "12",
  "elk.layered.spacing.edgeNodeBetweenLayers": "9",
  "elk.layered.spacing.edgeEdgeBetweenLayers": "10",
  "elk.layered.nodePlacement.strategy": "NETWORK_SIMPLEX",
  "elk.layered.considerModelOrder.strategy": "PREFER_NODES",
};

export async function layOut({ equipment, pipes }: Network, elk: ELK): Promise<Drawing> {
  const links = pipes.flatMap(({ from, via, to }) =>
    [from, ...via].map((one, at): Link => ({ from: one, to: via[at] ?? to })),
  );
  // The engine's ids are ours, since a user's may be any text.
  const nodeOf = new Map(equipment.map(({ id }, index) => [id, `n${index}`]));
  const tanks = new Set(equipment.filter(({ kind }) => kind === "tank").map(({ id }) => id));
  const returns = links.map((link) => tanks.has(link.from) && leadsTo(links, link.to, link.from));
  const edges = links.map(({ from, to }, index): ElkExtendedEdge => {
    const start = `${nodeOf.get(from)}.${returns[index] ? "back" : "out"}`;
    const end = `${nodeOf.get(to)}.in`;
    // A loop is cut where it leaves a tank, so that the pumps and the filling keep their direction.
    const [source, target] = returns[index] ? [end, start] : [start, end];
    return { id: `e${index}`, sources: [source], targets: [target] };
  });
  const children = equipment.map((piece, index) => nodeFor(piece, `n${index}`));
  const graph: ElkNode = await elk.layout({ id: "cell", layoutOptions, children, edges });

  const places = equipment.map(({ id }, index) => {
    const { x = 0, y = 0, width = 0, height = 0 } = graph.children?.[index] ?? {};
    return { id, x, y, width, height };
  });
  const stretches = links.map((link, index): Stretch => {
    const sections = graph.edges?.[index]?.sections ?? [];
    const points = sections.flatMap(({ startPoint, bendPoints = [], endPoint }) => [
      startPoint,
      ...bendPoints,
      endPoint,
    ]);
    return { ...link, points: returns[index] ? points.reverse() : points };
  });
  const joints = (graph.edges ?? []).flatMap(({ junctionPoints = [] }) => junctionPoints);
  return { width: graph.width ?? 0, height: graph.height ?? 0, places, stretches, joints };
}

function leadsTo(links: readonly Link[], start: string, goal: string): boolean {
  const reached = new Set([start]);
  for (const one of reached) for (const { from, to } of links) if (from === one) reached.add(to);
  return reached.has(goal);
}

function sizeOf({ id, kind }: Piece): Size {
  if (kind === "junction") return { width: 2, height: 2 };
  if (kind === "tank") return { width: Math.max(120, id.length * (letter + 2) + 36), height: 104 };
  return { width: Math.max(kind === "valve" ? 24 : 32, id.length * letter), height: kind === "valve" ? 42 : 60 };
}

/** A tank is filled at its top and drawn from at its foot. All else lies on its pipe. */
function nodeFor(piece: Piece, id: string): ElkNode {
  const { width, height } = sizeOf(piece);
  const [top, foot] = piece.kind === "tank" ? [14, height - 14] : [height / 2, height / 2];
  const port = (name: string, x: number, y: number): NonNullable<ElkNode["ports"]>[number] => ({
    id: `${id}.${name}`,
    x,
    y,
    layoutOptions: { "elk.port.side": x === 0 ? "WEST" : "EAST" },
  });
  const ports = [
    port("in", 0, top),
    port("out", width, foot),
    ...(piece.kind === "tank" ? [port("back", 0, foot)] : []),
  ];
  return { id, width, height, ports, layoutOptions: { "elk.portConstraints": "FIXED_POS" } };
}
