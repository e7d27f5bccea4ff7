import type { ReactNode } from "react";
import { graphql } from "../../api/graphql.ts";
import { To } from "../../frame/address.tsx";
import { useOutOfReach, useSite } from "../../frame/site.tsx";
import { ActionButton } from "../../ui/action-button.tsx";
import { Badge, wordsOf } from "../../ui/badge.tsx";
import { Ago, Time } from "../../ui/time.tsx";
import { Entry } from "./entries.tsx";
import { type Alarm, toneOfAlarm } from "./inbox.tsx";
import { SettleButton } from "./settle.tsx";

export const Acknowledge = graphql(`
  mutation Acknowledge($site: ID, $alarm: ID, $requestId: ID) {
    acknowledge(site: $site, alarm: $alarm, requestId: $requestId) { id }
  }
`);

const TakeStock = graphql(`
  mutation TakeStock($site: ID, $resource: ID!, $reason: String, $requestId: ID) {
    takeStock(site: $site, resource: $resource, reason: $reason, requestId: $requestId) { parts }
  }
`);

export function AlarmMark({ alarm }: { alarm: Alarm }): ReactNode {
  return <Badge tone={toneOfAlarm(alarm)}>{alarm.active ? wordsOf(alarm.priority) : "Over"}</Badge>;
}

export function AlarmEntry({ alarm }: { alarm: Alarm }): ReactNode {
  const site = useSite().id;
  const obstacle = useOutOfReach();
  const { id, kind, active, message, remedy, resource, order, item, acknowledgedAt, acknowledgedBy } = alarm;
  const details = (
    <>
      <span>
        {wordsOf(kind)}, raised <Ago at={alarm.raisedAt} />
      </span>
      {!active && (
        <span>
          Over since <Time at={alarm.clearedAt} />
        </span>
      )}
      {acknowledgedAt && <span>Acknowledged by {acknowledgedBy}</span>}
      {resource && kind !== "APPROVAL_NEEDED" && (
        <To page="/resource" id={resource}>
          Open {resource}
        </To>
      )}
      {item && (
        <To page="/item" id={item}>
          Open item {item}
        </To>
      )}
      {order && !item && (
        <To page="/order" id={order}>
          Open order {order}
        </To>
      )}
      {active && remedy && (
        <span>
          Remedy in a terminal: <code>{remedy}</code>
        </span>
      )}
    </>
  );
  const actions = (
    <>
      {active && <Remedy alarm={alarm} />}
      {acknowledgedAt === null && (
        <ActionButton
          mutation={Acknowledge}
          disabledBecause={obstacle}
          variables={{ site, alarm: id }}
          done="Acknowledged."
        >
          Acknowledge
        </ActionButton>
      )}
    </>
  );
  return (
    <Entry mark={<AlarmMark alarm={alarm} />} details={details} actions={actions}>
      {active && acknowledgedAt === null ? <strong>{message}</strong> : message}
    </Entry>
  );
}

/** The remedies that no other page has. The rest are with the resource or the item that the alarm links to. */
function Remedy({ alarm: { kind, call, resource, remedy, message } }: { alarm: Alarm }): ReactNode {
  const site = useSite().id;
  const obstacle = useOutOfReach();
  if (kind === "CALL_IN_DOUBT" && call !== null) return <SettleButton scope={{ call }} message={message} />;
  if (resource === null) return null;
  if (kind === "RESOURCE_LOST" && remedy?.startsWith("millwright settle ")) {
    return <SettleButton scope={{ resource }} message={message} />;
  }
  if (kind !== "STOCK_NEEDED") return null;
  const body = "Millwright works out from the resources’ records where each part is, and the line then goes on.";
  return (
    <ActionButton
      kind="primary"
      mutation={TakeStock}
      disabledBecause={obstacle}
      variables={{ site, resource }}
      confirm={{ title: `Take stock of ${resource}?`, body, verb: "Take stock", reason: true }}
      done="Stock is taken."
    >
      Take stock
    </ActionButton>
  );
}
