import { lazy, type ReactNode, Suspense, useState } from "react";
import { point } from "../../../proto/tanks/points.ts";
import { graphql } from "../../api/graphql.ts";
import { useLive } from "../../api/live.ts";
import { To, useGo, useParam, useSetParams } from "../../frame/address.tsx";
import { useSite } from "../../frame/site.tsx";

import { SelectField } from "../../ui/field.tsx";
import { Opener } from "../../ui/form-dialog.tsx";
import { Page, Panel, Tabs, useTab } from "../../ui/page.tsx";
import { Empty, Loaded, Loading, Note } from "../../ui/states.tsx";
import { toast } from "../../ui/toast.tsx";
import { ResourceAlarms, ResourceState } from "../resource/condition.tsx";
import { CallSkill, RunDialog } from "../resource/run-skill.tsx";
import { type Target, whyAway, whyNotRunning } from "../resource/target.ts";
import { OpenBatches, Prompts } from "./batches.tsx";
import { CellAsBuilt, CellDrawing, CellNow, type Diagram, piecesOf, type Readings } from "./cell.ts";
import { ProcessDiagram } from "./diagram.tsx";
import { EquipmentTable, ModeSwitch, PieceDialog } from "./equipment.tsx";
import { Records } from "./records.tsx";
import { troublesOf } from "./words.ts";

const Trends = lazy(() => import("./trends.tsx"));

const Cells = graphql(`
  query Cells($site: ID) {
    resources(site: $site, kind: "tankCell") { id }
  }
`);

const tabs = [
  { id: "process", label: "Process" },
  { id: "manual", label: "Manual control" },
  { id: "trends", label: "Trends" },
  { id: "records", label: "Batch records" },
] as const;

export default function TankCellPage(): ReactNode {
  const [site, [named]] = [useSite().id, useParam("id")];
  const query = useLive(Cells, { site }, { on: ["RESOURCES"] });
  const cells = query.data?.resources.map(({ id }) => id) ?? [];
  const id = named ?? cells[0];
  if (id !== undefined && cells.includes(id))
    return <TankCell key={JSON.stringify([site, id])} id={id} cells={cells} />;
  return (
    <Page title="Tank cells">
      <Loaded query={query}>
        {() =>
          cells.length === 0 ? (
            <Empty title="This site has no tank cell">
              A tank cell blends batches of liquid. Describe its tanks, valves and pipes in the plant file, as{" "}
              <code>examples/tank-cell</code> does, and its diagram is drawn here.
            </Empty>
          ) : (
            <Empty title={`This site has no tank cell “${named}”`}>
              <To page="/tank-cell">See those that it has</To>
            </Empty>
          )
        }
      </Loaded>
    </Page>
  );
}

function TankCell({ id, cells }: { id: string; cells: readonly string[] }): ReactNode {
  const [{ id: site, stale }, go, setParams] = [useSite(), useGo(), useSetParams()];
  const asBuilt = useLive(CellAsBuilt, { id, site }, { on: ["RESOURCES"], resource: id });
  const resource = asBuilt.data?.resource;
  const away = whyAway(id, resource?.online ?? true, stale);
  const target: Target = { id, site, kind: "tankCell", skills: resource?.skills ?? [], away };
  const started = (): void => {
    toast("The cell has taken the batch.");
    setParams({ tab: "process" });
  };
  const actions = (
    <>
      {cells.length > 1 && (
        <SelectField
          label="Tank cell"
          options={cells}
          value={id}
          onChange={(other) => go("/tank-cell", { id: other })}
        />
      )}
      <To page="/resource" id={id} className="button">
        Commands
      </To>
      <Opener
        kind="primary"
        mutation={CallSkill}
        disabledBecause={away ?? (target.skills.length === 0 && "The cell has no procedure.")}
        dialog={(close) => (
          <RunDialog
            target={target}
            skills={target.skills}
            title={`Start a batch in ${id}?`}
            verb="Start"
            onStarted={started}
            onClose={close}
          >
            It belongs to no order, and begins as soon as a tank and its materials are ready. A field that is left empty
            is as the procedure has it.
          </RunDialog>
        )}
      >
        Start a batch
      </Opener>
    </>
  );
  const subtitle = resource && (
    <span className="row">
      Tank cell <ResourceState online={resource.online} state={resource.state} />{" "}
      {resource.online && whyNotRunning(resource)}
    </span>
  );
  return (
    <Page title={id} subtitle={subtitle} actions={actions}>
      <ResourceAlarms id={id} isOnline={resource?.online ?? true} />
      <Loaded query={asBuilt}>
        {() => resource?.tankCell && <Views target={target} diagram={resource.tankCell.diagram} />}
      </Loaded>
    </Page>
  );
}

function Views({ target, diagram }: { target: Target; diagram: Diagram }): ReactNode {
  const { id, site, away } = target;
  const tab = useTab(tabs);
  const query = useLive(CellNow, { id, site }, { watch: [id], enabled: away === undefined });
  // A reading that may be old is worse than none, where somebody may reach for a valve.
  const readings =
    (away === undefined && query.error === undefined && query.data?.tankCell?.mode && query.data.tankCell) || undefined;
  const failure = away === undefined ? (query.error ?? query.problems[0]) : undefined;
  const isManual = readings?.mode === "MANUAL";
  return (
    <>
      {failure && <Note tone="alarm">The readings are not known now. {failure.message}</Note>}
      <Prompts target={target} prompts={readings?.prompts ?? []} />
      {isManual && (
        <Note tone="warning" action={<ModeSwitch target={target} isManual />}>
          <strong>The cell is in manual mode.</strong> Its batches are paused, and it takes no work from the dispatcher.
        </Note>
      )}
      <Tabs tabs={tabs} label="Views of the tank cell" />
      {(tab === "process" || tab === "manual") && (
        <Process {...{ target, diagram, readings, isManual }} withTable={tab === "manual"} />
      )}
      {tab === "process" && readings && <OpenBatches target={target} readings={readings} />}
      {tab === "trends" && (
        <Suspense fallback={<Loading />}>
          <Trends resource={id} isAway={away !== undefined} {...signalsOf(diagram)} />
        </Suspense>
      )}
      {tab === "records" && <Records target={target} />}
    </>
  );
}

interface ProcessProps {
  target: Target;
  diagram: Diagram;
  readings: Readings | undefined;
  isManual: boolean;
  withTable: boolean;
}

function Process({ diagram, readings, withTable, ...cell }: ProcessProps): ReactNode {
  const [chosen, choose] = useState<string>();
  const { id: resource, site } = cell.target;
  const drawn = useLive(CellDrawing, { id: resource, site }, { on: ["RESOURCES"], resource });
  const pieces = piecesOf(diagram, readings);
  const piece = pieces.find(({ id }) => id === chosen);
  const routes = readings?.routes ?? [];
  const flows = routes.map(({ from, to, state }) => `${from} → ${to}, ${state}`).join(" · ");
  const troubles = pieces.flatMap((one) => troublesOf(one).map((trouble) => `${one.id}: ${trouble}`));
  const status = readings === undefined ? "No readings" : flows ? `Active route: ${flows}` : "No active route";
  return (
    <>
      <Panel title="Diagram" actions={<span className="muted">{status}</span>}>
        <Loaded query={drawn}>
          {({ tankCell }) =>
            tankCell && <ProcessDiagram drawing={tankCell.diagram.drawing} {...{ pieces, routes }} onChoose={choose} />
          }
        </Loaded>
        {troubles.length > 0 && (
          <Note tone="warning">
            <span className="lines">{troubles.join("\n")}</span>
          </Note>
        )}
      </Panel>
      {withTable && <EquipmentTable {...cell} pieces={pieces} onChoose={choose} />}
      {piece && <PieceDialog {...cell} piece={piece} onClose={() => choose(undefined)} />}
    </>
  );
}

/** From the diagram, so that the cloud can show the history of a cell that is away. */
function signalsOf({ equipment }: Diagram): { signals: { name: string; unit?: string }[]; usual: string[] } {
  const ofPiece = ({ id, kind, fittings }: Diagram["equipment"][number]): { name: string; unit?: string }[] =>
    [
      fittings.includes("level") && { name: point.level(id), unit: "ml" },
      fittings.includes("temperature") && { name: point.temperature(id), unit: "°C" },
      kind === "meter" && { name: point.total(id), unit: "ml" },
      fittings.includes("feedback") && { name: point.open(id) },
    ].filter((signal) => signal !== false);
  const signals = equipment
    .flatMap(ofPiece)
    .sort((a, b) => Number(a.unit === undefined) - Number(b.unit === undefined));
  const ofUnits = equipment.filter(({ role }) => role === "unit").flatMap(ofPiece);
  return { signals, usual: (ofUnits.length > 0 ? ofUnits : signals.slice(0, 1)).map(({ name }) => name) };
}
