import type { Objective } from "../../../proto/model/experiment.ts";

export const policies = [
  { value: "tables", meaning: "the site chooses by itself, from its tables" },
  { value: "negotiate", meaning: "stations bid for each step" },
  { value: "optimize", meaning: "the optimiser plans ahead" },
];

export const objectives: Record<Objective, { label: string; meaning: string }> = {
  makespan: { label: "Makespan", meaning: "the time from the first start to the last end" },
  leadTime: { label: "Lead time", meaning: "the mean time from an order’s arrival to each item’s end" },
  lateness: { label: "Lateness", meaning: "the sum of the times by which items end after they are due" },
  energy: { label: "Energy", meaning: "the stations’ declared power, for the time that they work" },
};
