import { type ReactNode, useState } from "react";
import { Button } from "../../ui/button.tsx";
import type { Drawing, Piece, Readings } from "./cell.ts";
import { passesThrough } from "./route.ts";
import { Fitting, PieceSymbol, TroubleMark } from "./symbols.tsx";
import { natureOf, readingOf, troublesOf } from "./words.ts";
import "./diagram.css";

/** Below this scale the labels cannot be read, so the diagram scrolls instead. */
const leastScale = 0.52;
const greatestScale = 1.3;

interface DiagramProps {
  drawing: Drawing;
  pieces: readonly Piece[];
  routes: NonNullable<Readings["routes"]>;
  onChoose(id: string): void;
}

export function ProcessDiagram({ drawing, pieces, routes, onChoose }: DiagramProps): ReactNode {
  const [isLarge, setLarge] = useState(false);
  const { width, height, stretches, joints } = drawing;
  const places = new Map(drawing.places.map((place) => [place.id, place]));
  const ways = routes.map(({ from, via, to }) => [from, ...via, to]);
  const active = stretches.filter((stretch) => ways.some((way) => passesThrough(way, stretch)));
  return (
    <>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, which the keyboard must be able to do. */}
      <section className="process-frame" tabIndex={0} aria-label="Process diagram">
        <svg
          className="process"
          viewBox={`0 0 ${width} ${height}`}
          style={{ minWidth: width * (isLarge ? greatestScale + 0.3 : leastScale), maxWidth: width * greatestScale }}
          role="img"
          aria-label="Tanks, valves, pumps and pipes. The tab Manual control has the same as a table."
        >
          <path className="pipe" d={stretches.map(({ points }) => lineThrough(points)).join("")} />
          <path className="pipe joints" d={joints.map(({ x, y }) => `M${x} ${y}h0`).join("")} />
          {active.length > 0 && (
            <path className="pipe route" d={active.map(({ points }) => lineThrough(points)).join("")} />
          )}
          {pieces.map((piece) => {
            const place = places.get(piece.id);
            return (
              place && (
                // biome-ignore lint/a11y/noStaticElementInteractions: a short cut for the pointer. The keyboard has the table.
                <g
                  key={piece.id}
                  className="piece"
                  transform={`translate(${place.x} ${place.y})`}
                  onClick={() => onChoose(piece.id)}
                >
                  <title>
                    {[`${piece.id}: ${natureOf(piece)}`, readingOf(piece), ...troublesOf(piece)].join("\n")}
                  </title>
                  <PieceSymbol piece={piece} width={place.width} height={place.height} />
                </g>
              )
            );
          })}
        </svg>
      </section>
      <div className="row process-key">
        {legend.map(([meaning, symbol]) => (
          <span key={meaning}>
            <svg className="process" viewBox="-15 -15 30 30" aria-hidden="true">
              {symbol}
            </svg>
            {meaning}
          </span>
        ))}
        <Button kind="quiet" onClick={() => setLarge(!isLarge)}>
          {isLarge ? "Fit to the page" : "Enlarge"}
        </Button>
      </div>
    </>
  );
}

function lineThrough(points: Drawing["joints"]): string {
  return `M${points.map(({ x, y }) => `${x} ${y}`).join("L")}`;
}

const legend: [string, ReactNode][] = [
  ["Open", <Fitting key="open" piece={{ kind: "valve", open: true, residues: [] }} />],
  ["Shut", <Fitting key="shut" piece={{ kind: "valve", open: false, residues: [] }} />],
  ["Pump (dark while it runs)", <Fitting key="pump" piece={{ kind: "pump", residues: [] }} />],
  ["Meter", <Fitting key="meter" piece={{ kind: "meter", residues: [] }} />],
  ["Active route", <path key="route" className="pipe route" d="M-12 0H12" />],
  ["Needs attention", <TroubleMark key="trouble" x={0} y={0} />],
];
