import { checkPlant } from "../../proto/model/check.ts";
import { doubtsAboutTables } from "../../proto/model/check-engineering.ts";
import { checkMakeable, type ProductReport } from "../../proto/model/check-makeable.ts";
import { doubtsAboutFleets } from "../../proto/model/check-reach.ts";
import { doubtsAboutTuning } from "../../proto/model/check-tuning.ts";
import { type Plant, plant as plantSchema } from "../../proto/model/plant.ts";
import { parseSource, readPlantFiles } from "./plant-files.ts";
import { mergePlantFiles } from "./plant-merge.ts";
import { describeFindings, type Locate, placeIn } from "./plant-places.ts";
import { badInput } from "./problems.ts";

export interface LoadedPlant {
  plant: Plant;
  /** What cannot be made, and what is probably a mistake, each with its file and line. */
  warnings: string[];
  reports: ProductReport[];
  locate: Locate;
}

/** Reads a plant with the files that it includes. Throws BAD_INPUT with each error's file, line and fix. */
export async function loadPlant(file: string): Promise<LoadedPlant> {
  if (isAmlFile(file)) return (await import("./aml/import.ts")).importAml([file]);
  const { main, included } = await readPlantFiles(file);
  const { plant, locate } = mergePlantFiles(main, included);
  return examinePlant(plant, locate);
}

export function isAmlFile(file: string): boolean {
  return /\.amlx?$/i.test(file);
}

/** The same checks for a whole plant that is already data. `label` stands for the file in messages. */
export function validatePlant(data: unknown, label = "plant"): LoadedPlant {
  const source = { file: label, data };
  return examinePlant(parseSource(plantSchema, source), (path) => placeIn(source, path));
}

export function examinePlant(plant: Plant, locate: Locate): LoadedPlant {
  const errors = checkPlant(plant);
  if (errors.length > 0) throw badInput(describeFindings(errors, locate));
  const reports = checkMakeable(plant);
  const findings = reports.flatMap(({ obstacles, doubts }) => [...obstacles, ...doubts]);
  return {
    plant,
    warnings: describeFindings(
      [...findings, ...doubtsAboutFleets(plant), ...doubtsAboutTables(plant), ...doubtsAboutTuning(plant)],
      locate,
    ),
    reports,
    locate,
  };
}
