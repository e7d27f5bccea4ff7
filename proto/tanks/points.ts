import type { Points } from "../model/drivers/wiring.ts";
import type { Tank, TankCell } from "../model/tank-cell.ts";
import { millilitres, milliseconds } from "../model/units.ts";

// The names under which a cell's controller and its equipment know each signal and actuator.
// A valve or a pump is set by its own id.

export const point = {
  level: (tank: string): string => `${tank}.level`,
  low: (tank: string): string => `${tank}.low`,
  high: (tank: string): string => `${tank}.high`,
  temperature: (tank: string): string => `${tank}.temperature`,
  open: (valve: string): string => `${valve}.open`,
  total: (meter: string): string => `${meter}.total`,
  heater: (tank: string): string => `${tank}.heater`,
  mixer: (tank: string): string => `${tank}.mixer`,
};

export interface CellSignal {
  name: string;
  equipment: string;
  type: "number" | "boolean";
  unit?: string;
  /** What the device reports, times this, is in `unit`. */
  scale: number;
  /** In `unit`: a smaller change is not worth recording. */
  deadband: number;
}

export function valvesOf({ valves }: TankCell): { id: string; feedback: boolean }[] {
  return valves.map((valve) => (typeof valve === "string" ? { id: valve, feedback: false } : valve));
}

export function metersOf({ meters }: TankCell): { id: string; scale?: number }[] {
  return meters.map((meter) => (typeof meter === "string" ? { id: meter } : meter));
}

export function signalsOf(cell: TankCell): CellSignal[] {
  return [
    ...cell.tanks.flatMap(signalsOfTank),
    ...valvesOf(cell).flatMap(({ id, feedback }) => (feedback ? contact(point.open(id), id) : [])),
    ...metersOf(cell).map(({ id, scale }) => gauge(point.total(id), id, "ml", 5, scale)),
  ];
}

function signalsOfTank(tank: Tank): CellSignal[] {
  const { id, capacity = "0ml" } = tank;
  const levelDeadband = Math.max(2, millilitres(capacity) / 5000);
  return [
    tank.level ? gauge(point.level(id), id, "ml", levelDeadband, tank.levelScale) : [],
    tank.temperature ? gauge(point.temperature(id), id, "°C", 0.25, tank.temperatureScale) : [],
    tank.lowSwitch ? contact(point.low(id), id) : [],
    tank.highSwitch ? contact(point.high(id), id) : [],
  ].flat();
}

function gauge(name: string, equipment: string, unit: string, deadband: number, scale = 1): CellSignal {
  return { name, equipment, type: "number", unit, scale, deadband };
}

function contact(name: string, equipment: string): CellSignal {
  return { name, equipment, type: "boolean", scale: 1, deadband: 0 };
}

export function pointsOf(cell: TankCell): Points {
  const off = (name: string): Points["actuators"][number] => [name, false];
  const [valve] = valvesOf(cell);
  return {
    signals: signalsOf(cell).map(({ name }) => name),
    pause: valve && { before: valve.id, duration: milliseconds(cell.settle) },
    actuators: [
      ...cell.pumps.map(({ id, variable }): Points["actuators"][number] => [id, variable ? 0 : false]),
      ...cell.tanks.flatMap(({ id, heater }) => (heater ? [off(point.heater(id))] : [])),
      ...cell.tanks.flatMap(({ id, mixer }) => (mixer ? [off(point.mixer(id))] : [])),
      ...valvesOf(cell).map(({ id }) => off(id)),
    ],
  };
}
