import type { Trajectory } from "../../../../proto/model/guidance.ts";

const samplesPerControlPoint = 16;
const highestDegree = 10;

/** The curve with its knots from 0 to 1, as VDA 5050 wants them, or nothing if it is no NURBS. */
export function validCurve(curve: Trajectory): Trajectory | undefined {
  const { degree, knotVector: knots, controlPoints } = curve;
  const [first = 0, last = 0] = [knots[0], knots.at(-1)];
  const isValid =
    Number.isInteger(degree) &&
    degree >= 1 &&
    degree <= highestDegree &&
    controlPoints.length > degree &&
    controlPoints.every(({ weight = 1 }) => weight > 0) &&
    knots.length === controlPoints.length + degree + 1 &&
    knots.every((knot, index) => knot >= (knots[index - 1] ?? knot)) &&
    (knots[degree] ?? 0) < (knots[controlPoints.length] ?? 0);
  return isValid ? { ...curve, knotVector: knots.map((knot) => (knot - first) / (last - first)) } : undefined;
}

/** Points along the curve, from its start to its end. */
export function traced(curve: Trajectory): [number, number][] {
  const { degree, knotVector, controlPoints } = curve;
  const [start = 0, end = 1] = [knotVector[degree], knotVector[controlPoints.length]];
  const samples = samplesPerControlPoint * controlPoints.length;
  return Array.from({ length: samples + 1 }, (_, index) => pointAt(curve, start + ((end - start) * index) / samples));
}

/** De Boor's algorithm, on coordinates that are multiplied by their weights. */
function pointAt({ degree, knotVector, controlPoints }: Trajectory, position: number): [number, number] {
  const knot = (index: number): number => knotVector[index] ?? 0;
  let span = degree;
  while (span < controlPoints.length - 1 && knot(span + 1) <= position) span++;
  let blend = controlPoints
    .slice(span - degree, span + 1)
    .map(({ x, y, weight = 1 }) => [x * weight, y * weight, weight]);
  for (let round = 1; round <= degree; round++) {
    const before = blend;
    blend = before.slice(1).map((later, index) => {
      const [low, high] = [knot(span - degree + round + index), knot(span + 1 + index)];
      const share = high > low ? (position - low) / (high - low) : 0;
      return later.map((value, axis) => share * value + (1 - share) * (before[index]?.[axis] ?? 0));
    });
  }
  const [x = 0, y = 0, weight = 1] = blend[0] ?? [];
  return [x / weight, y / weight];
}
