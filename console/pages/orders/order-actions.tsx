import { type ReactNode, useState } from "react";
import { graphql } from "../../api/graphql.ts";
import { useOutOfReach, useSite } from "../../frame/site.tsx";
import { ActionButton } from "../../ui/action-button.tsx";
import { TextField } from "../../ui/field.tsx";
import { FormDialog, Opener } from "../../ui/form-dialog.tsx";
import { readingOf } from "../../ui/period-fields.tsx";
import { errorsOfTerms, instantOf, TermFields, type TypedTerms } from "./terms.tsx";

const Cancel = graphql(`
  mutation CancelOrder($id: ID!, $site: ID, $reason: String) {
    cancelOrder(id: $id, site: $site, reason: $reason) { id }
  }
`);

const Hold = graphql(`
  mutation HoldOrder($id: ID!, $site: ID, $reason: String, $requestId: ID) {
    holdItems(order: $id, site: $site, reason: $reason, requestId: $requestId) { id }
  }
`);

const Release = graphql(`
  mutation ReleaseOrder($id: ID!, $site: ID, $reason: String, $requestId: ID) {
    releaseItems(order: $id, site: $site, reason: $reason, requestId: $requestId) { id }
  }
`);

const Amend = graphql(`
  mutation AmendOrder(
    $id: ID!, $site: ID, $quantity: Int, $priority: Int, $due: DateTime, $noDue: Boolean, $reason: String, $requestId: ID
  ) {
    amendOrder(
      id: $id, site: $site, quantity: $quantity, priority: $priority, due: $due, noDue: $noDue, reason: $reason
      requestId: $requestId
    ) { id }
  }
`);

interface Order {
  id: string;
  held: boolean;
  quantity: number;
  priority: number;
  due: string | null;
}

export function OrderActions({ order }: { order: Order }): ReactNode {
  const { id, held } = order;
  const variables = { id, site: useSite().id };
  const outOfReach = useOutOfReach();
  return (
    <>
      <Opener mutation={Amend} dialog={(close) => <AmendDialog order={order} onClose={close} />}>
        Amend
      </Opener>
      {held ? (
        <ActionButton
          key="release"
          mutation={Release}
          variables={variables}
          disabledBecause={outOfReach}
          confirm={{ title: `Release ${id}?`, body: "Machines go on with its items.", verb: "Release", reason: true }}
          done="The order is released."
        >
          Release order
        </ActionButton>
      ) : (
        <ActionButton
          key="hold"
          mutation={Hold}
          variables={variables}
          disabledBecause={outOfReach}
          confirm={{
            title: `Hold ${id}?`,
            body: "Running steps finish, and no further one starts.",
            verb: "Hold",
            reason: true,
          }}
          done="The order is held."
        >
          Hold order
        </ActionButton>
      )}
      <ActionButton
        kind="danger"
        mutation={Cancel}
        variables={variables}
        confirm={{
          title: `Cancel ${id}?`,
          body: "Finished items stay. Unfinished ones are taken back to the store, and no more are started. This cannot be undone.",
          verb: "Cancel order",
          reason: true,
        }}
        done="The cancellation is asked for."
      >
        Cancel order
      </ActionButton>
    </>
  );
}

function AmendDialog({ order, onClose }: { order: Order; onClose(): void }): ReactNode {
  const { id: site, timeZone } = useSite();
  // Only what the person changes is sent, so that another's amendment meanwhile is not undone.
  const [before] = useState<TypedTerms>({
    quantity: String(order.quantity),
    priority: String(order.priority),
    due: order.due === null ? "" : readingOf(Date.parse(order.due), timeZone),
  });
  const [typed, setTyped] = useState(before);
  const [reason, setReason] = useState("");
  const errors = errorsOfTerms(typed, timeZone);
  const differs = (term: keyof TypedTerms): boolean => typed[term] !== before[term];
  const obstacle = Object.values(errors).find(Boolean);

  const isChanged = (["quantity", "priority", "due"] as const).some(differs);
  return (
    <FormDialog
      title={`Amend ${order.id}`}
      verb="Amend"
      mutation={Amend}
      variables={{
        id: order.id,
        site,
        quantity: differs("quantity") ? Number(typed.quantity) : undefined,
        priority: differs("priority") ? Number(typed.priority) : undefined,
        due: differs("due") ? instantOf(typed.due, timeZone) : undefined,
        noDue: differs("due") && typed.due === "",
        reason: reason.trim() || undefined,
      }}
      disabledBecause={obstacle ?? (!isChanged && "Nothing is changed yet.")}
      done="The change is asked for. Its answer is under Amendments."
      onClose={onClose}
    >
      <p>Items that have begun stay, even if you lower the quantity.</p>
      <TermFields typed={typed} errors={errors} onChange={(changed) => setTyped((now) => ({ ...now, ...changed }))} />
      <TextField label="Reason (optional)" value={reason} onChange={setReason} />
    </FormDialog>
  );
}
