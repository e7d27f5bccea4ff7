import type { ReactNode } from "react";
import { quantity } from "../../ui/figures.tsx";
import type { Piece } from "./cell.ts";
import { troublesOf, volume } from "./words.ts";

// As ISA-101 has it: what is open or running is filled, what is shut or off is hollow, and only trouble has a colour.

type SymbolProps = { piece: Piece; width: number; height: number };

const lettersInTank = 13;

/** Drawn with its top left corner at the origin. */
export function PieceSymbol({ piece, width, height }: SymbolProps): ReactNode {
  const { id, kind } = piece;
  const hasTrouble = troublesOf(piece).length > 0;
  if (kind === "junction")
    return hasTrouble ? <TroubleMark x={0} y={0} /> : <path className="pipe" d={`M0 ${height / 2}H${width}`} />;
  const top = kind === "valve" ? -12 : -18;
  return (
    <>
      <rect className="reach" width={width} height={height} />
      {kind === "tank" ? (
        <Tank piece={piece} width={width} height={height} />
      ) : (
        <g transform={`translate(${width / 2} ${height / 2})`} textAnchor="middle">
          <path className="pipe" d={`M${-width / 2} 0H${width / 2}`} />
          <text y={top}>{id}</text>
          <Fitting piece={piece} />
        </g>
      )}
      {hasTrouble &&
        (kind === "tank" ? <TroubleMark x={width - 13} y={13} /> : <TroubleMark x={width / 2} y={height - 3} />)}
    </>
  );
}

export function Fitting({
  piece,
}: {
  piece: Pick<Piece, "kind" | "open" | "feedback" | "speed" | "residues">;
}): ReactNode {
  const { kind, open, feedback, speed, residues } = piece;
  const isOn = kind === "pump" ? Boolean(speed) : open;
  const isMoving = typeof feedback === "boolean" && feedback !== open;
  const look = `body ${residues === undefined ? "unknown" : isMoving ? "moving" : isOn ? "on" : ""}`;
  if (kind === "valve") return <path className={look} d="M-10 -7L10 7V-7L-10 7Z" />;
  return (
    <>
      <circle className={look} r={13} />
      {kind === "pump" ? (
        <path className={isOn ? "vane on" : "vane"} d="M-5 -7L9 0L-5 7Z" />
      ) : (
        <text y={4} textAnchor="middle">
          ml
        </text>
      )}
      {Boolean(speed) && <text y={27}>{Math.round(speed ?? 0)}%</text>}
    </>
  );
}

function Tank({ piece, width, height }: SymbolProps): ReactNode {
  const { id, role, material, capacity, fittings, temperature, heater, mixer } = piece;
  const gauge = height - 16;
  const filled = gauge * Math.min(1, Math.max(0, (piece.volume ?? 0) / (capacity ?? Number.POSITIVE_INFINITY)));
  const content = material ?? (role === "unit" ? "batch tank" : (role ?? ""));
  const running = [heater?.on && "heat", mixer?.on && "mix"].filter(Boolean).join(" + ");
  return (
    <>
      <rect className={piece.residues === undefined ? "body unknown" : "body"} width={width} height={height} rx={8} />
      <rect className="gauge" x={8} y={8} width={14} height={gauge} />
      <rect className="liquid" x={8} y={8 + gauge - filled} width={14} height={filled} />
      <g transform="translate(30 0)">
        <text className="name" y={21}>
          {id}
        </text>
        <text className="faint" y={37}>
          {content.length > lettersInTank ? `${content.slice(0, lettersInTank - 1)}…` : content}
        </text>
        <text className="name" y={57}>
          {capacity === null ? "drain" : volume(piece.volume)}
        </text>
        {fittings.includes("temperature") && <text y={74}>{quantity(temperature, "°C")}</text>}
      </g>
      {running && (
        <g transform={`translate(28 ${height - 24})`}>
          <rect className="body on" width={width - 36} height={17} rx={3} />
          <text className="inverse" x={(width - 36) / 2} y={12.5} textAnchor="middle">
            {running}
          </text>
        </g>
      )}
    </>
  );
}

export function TroubleMark({ x, y }: { x: number; y: number }): ReactNode {
  return (
    <g transform={`translate(${x} ${y})`}>
      <path className="trouble" d="M0 -9L10 8H-10Z" />
      <path className="exclamation" d="M0 -3V2M0 5V5.1" />
    </g>
  );
}
