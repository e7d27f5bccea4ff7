import { type EUInformation, makeEUInformation, standardUnits } from "node-opcua";

/** Codes of UNECE Recommendation 20 that node-opcua's own list lacks. */
const more = [
  makeEUInformation("C62", "1", "one"),
  makeEUInformation("MLT", "ml", "millilitre"),
  makeEUInformation("LTR", "l", "litre"),
  makeEUInformation("L2", "l/min", "litre per minute"),
  makeEUInformation("C16", "mm/s", "millimetre per second"),
  makeEUInformation("NU", "N·m", "newton metre"),
  makeEUInformation("KWH", "kW·h", "kilowatt hour"),
  makeEUInformation("4K", "mA", "milliampere"),
  makeEUInformation("HUR", "h", "hour"),
];

const bySymbol = new Map([...Object.values(standardUnits), ...more].map((unit) => [unit.displayName.text, unit]));

const otherSpellings = new Map(Object.entries({ L: "l", mL: "ml", rpm: "r/min", Nm: "N·m", kWh: "kW·h", degC: "°C" }));

/** A unit with no known code keeps its symbol, and has the id -1, as the standard says. */
export function engineeringUnitOf(symbol: string): EUInformation {
  const known = bySymbol.get(otherSpellings.get(symbol) ?? symbol);
  return known ?? Object.assign(makeEUInformation("", symbol, ""), { unitId: -1 });
}
