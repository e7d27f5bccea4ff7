import { type ReactNode, useState } from "react";
import { graphql, type ResultOf } from "../../api/graphql.ts";
import { useLive } from "../../api/live.ts";
import { To } from "../../frame/address.tsx";
import { ActionButton } from "../../ui/action-button.tsx";
import { Badge, StateBadge } from "../../ui/badge.tsx";
import { TextField } from "../../ui/field.tsx";
import { number, quantity } from "../../ui/figures.tsx";
import { FormDialog, Opener } from "../../ui/form-dialog.tsx";
import { Facts, Panel } from "../../ui/page.tsx";
import { Loaded } from "../../ui/states.tsx";
import { PagedTable } from "../../ui/table.tsx";
import { duration, Time } from "../../ui/time.tsx";
import type { Target } from "./target.ts";

const FleetNow = graphql(`
  query FleetNow($id: ID!, $site: ID) {
    fleet(id: $id, site: $site) {
      state guided
      vehicles { id state retired point battery waitingFor load move { item from to } }
      congestion { usable slowdown fetchSeconds }
      closures { point path by reason since }
      
    }
  }
`);
type Fleet = NonNullable<ResultOf<typeof FleetNow>["fleet"]>;
type Vehicle = NonNullable<Fleet["vehicles"]>[number];

const ControlFleet = graphql(`
  mutation ControlFleet($fleet: ID, $action: FleetAction!, $site: ID, $reason: String, $requestId: ID) {
    controlFleet(fleet: $fleet, action: $action, site: $site, reason: $reason, requestId: $requestId) { id }
  }
`);

const ChangeVehicle = graphql(`
  mutation ChangeVehicle($id: ID!, $action: VehicleAction!, $site: ID, $reason: String, $requestId: ID) {
    changeVehicle(id: $id, action: $action, site: $site, reason: $reason, requestId: $requestId) { id }
  }
`);

const Block = graphql(`
  mutation Block($fleet: ID, $point: ID, $path: [ID!], $site: ID, $reason: String, $requestId: ID) {
    block(fleet: $fleet, point: $point, path: $path, site: $site, reason: $reason, requestId: $requestId) { id }
  }
`);

const Unblock = graphql(`
  mutation Unblock($fleet: ID, $point: ID, $path: [ID!], $site: ID, $reason: String, $requestId: ID) {
    unblock(fleet: $fleet, point: $point, path: $path, site: $site, reason: $reason, requestId: $requestId) { id }
  }
`);

const fleetActions = [
  ["RESUME", "Resume", "The vehicles drive again, and may move at once."],
  ["PARK", "Park", "Loaded moves are finished, and then all vehicles park."],
  ["STOP", "Stop", "Every vehicle pauses where it is, and keeps its move. This is no emergency stop."],
] as const;

const vehicleActions = {
  RETIRE: ["Retire", "It finishes a move that it has picked up, parks, and gets no other."],
  CLEAR: [
    "Free its place",
    "Confirm only if it has been taken off the floor: other vehicles will drive through its place.",
  ],
  RETURN: ["Put back", "It is back in service, and may move at once."],
} as const;

export function Vehicles({ target }: { target: Target }): ReactNode {
  const { id, site, away } = target;
  const query = useLive(FleetNow, { id, site }, { on: ["RESOURCES"], resource: id, watch: [id] });
  const offered = fleetActions.filter(([action]) => action !== "RESUME" || query.data?.fleet?.state !== "EXECUTE");
  const buttons = offered.map(([action, verb, body]) => (
    <ActionButton
      key={action}
      mutation={ControlFleet}
      variables={{ fleet: id, site, action }}
      kind={action === "STOP" ? "danger" : undefined}
      disabledBecause={away}
      confirm={{ title: `${verb} all vehicles of ${id}?`, body, verb, reason: true }}
    >
      {verb} all
    </ActionButton>
  ));
  return (
    <Loaded query={query}>
      {({ fleet }) =>
        fleet && (
          <>
            <Panel title="Vehicles" actions={buttons}>
              <PagedTable
                label="Vehicles"
                rows={fleet.vehicles ?? []}
                rowKey={(vehicle) => vehicle.id}
                empty="They appear when the fleet is in reach."
                columns={[
                  { head: "Vehicle", cell: (vehicle) => <strong>{vehicle.id}</strong> },
                  { head: "State", cell: stateOf },
                  { head: "At", cell: ({ point }) => point ?? "–" },
                  { head: "Move", cell: moveOf },
                  { head: "Battery", cell: ({ battery }) => quantity(battery, "%", 0), align: "right" },
                  fleet.guided && { head: "", cell: (vehicle) => <VehicleActions target={target} vehicle={vehicle} /> },
                ]}
              />
              {fleet.congestion && (
                <Facts
                  entries={[
                    ["Vehicles that can take a move", number(fleet.congestion.usable)],
                    ["Recent wait for a vehicle", duration(fleet.congestion.fetchSeconds)],
                    [
                      "Recent drives took",
                      `${fleet.congestion.slowdown === 1 ? "" : `${number(fleet.congestion.slowdown, 2)} times `}as long as on an empty floor`,
                    ],
                  ]}
                />
              )}
            </Panel>
            {fleet.guided && fleet.closures && <Closures target={target} closures={fleet.closures} />}
          </>
        )
      }
    </Loaded>
  );
}

function stateOf({ state, retired, waitingFor }: Vehicle): ReactNode {
  return (
    <>
      <StateBadge state={state} /> {retired && <Badge tone="warning">Retired</Badge>}{" "}
      {waitingFor && `Waits for ${waitingFor}`}
    </>
  );
}

function moveOf({ move, load }: Vehicle): ReactNode {
  if (move === null) return "–";
  return (
    <>
      {load === null ? "Fetches" : "Carries"} {move.item ? <To page="/item" id={move.item} /> : "a load"}, {move.from} →{" "}
      {move.to}
    </>
  );
}

function VehicleActions({ target, vehicle: { id, state, retired } }: { target: Target; vehicle: Vehicle }): ReactNode {
  const isStuck = ["SILENT", "ASTRAY", "MANUAL", "BROKEN"].includes(state);
  const isOffered = {
    RETIRE: !retired,
    CLEAR: isStuck || (retired && state !== "CLEARED"),
    RETURN: retired || isStuck || state === "CLEARED" || state === "PAUSED",
  };
  return (
    <div className="row end">
      {(["RETURN", "RETIRE", "CLEAR"] as const)
        .filter((action) => isOffered[action])
        .map((action) => {
          const [verb, body] = vehicleActions[action];
          return (
            <ActionButton
              key={action}
              mutation={ChangeVehicle}
              variables={{ id, site: target.site, action }}
              kind={action === "CLEAR" ? "danger" : undefined}
              disabledBecause={target.away}
              confirm={{ title: `${id}: ${verb.toLowerCase()}?`, body, verb, reason: true }}
            >
              {verb}
            </ActionButton>
          );
        })}
    </div>
  );
}

function Closures({ target, closures }: { target: Target; closures: NonNullable<Fleet["closures"]> }): ReactNode {
  const { id: fleet, site, away } = target;
  const placeOf = ({ point, path }: (typeof closures)[number]): string => point ?? path?.join(" – ") ?? "";
  const unblockOf = (closure: (typeof closures)[number]): ReactNode => (
    <ActionButton
      mutation={Unblock}
      variables={{ fleet, site, point: closure.point, path: closure.path }}
      disabledBecause={away}
      confirm={{
        title: `Unblock ${placeOf(closure)}?`,
        body: "Vehicles may drive there at once.",
        verb: "Unblock",
        reason: true,
      }}
    >
      Unblock
    </ActionButton>
  );
  const block = (
    <Opener mutation={Block} disabledBecause={away} dialog={(close) => <BlockDialog target={target} onClose={close} />}>
      Block a place
    </Opener>
  );
  return (
    <Panel title="Blocked places" actions={block}>
      <PagedTable
        label="Blocked places"
        rows={closures}
        rowKey={placeOf}
        empty="Nothing is blocked. Block a point or a path to keep the vehicles off it."
        columns={[
          { head: "Place", cell: placeOf },
          { head: "Since", cell: ({ since }) => <Time at={since} /> },
          { head: "By", cell: ({ by }) => by },
          { head: "Why", cell: ({ reason }) => reason },
          { head: "", cell: unblockOf, align: "right" },
        ]}
      />
    </Panel>
  );
}

function BlockDialog({ target, onClose }: { target: Target; onClose(): void }): ReactNode {
  const [[point, setPoint], [end, setEnd], [reason, setReason]] = [useState(""), useState(""), useState("")];
  const place = end.trim() === "" ? { point: point.trim() } : { path: [point.trim(), end.trim()] };
  return (
    <FormDialog
      title="Block a point or a path"
      verb="Block"
      mutation={Block}
      variables={{ fleet: target.id, site: target.site, ...place, reason: reason.trim() || undefined }}
      disabledBecause={point.trim() === "" && "Name a point."}
      onClose={onClose}
    >
      <p>Vehicles go round it. One that has already been let go there still drives on.</p>
      <TextField label="Point" hint="As the layout names it." value={point} onChange={setPoint} />
      <TextField label="Other end (for a path)" value={end} onChange={setEnd} />
      <TextField label="Reason (optional)" value={reason} onChange={setReason} />
    </FormDialog>
  );
}
