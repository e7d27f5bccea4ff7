import { type ReactNode, useState } from "react";
import { useAction } from "../../api/action.ts";
import { graphql, type VariablesOf } from "../../api/graphql.ts";
import { useOutOfReach, useSite } from "../../frame/site.tsx";
import { useForbidden } from "../../frame/viewer.tsx";
import { Button } from "../../ui/button.tsx";
import { ConfirmDialog } from "../../ui/dialog.tsx";
import { TextField } from "../../ui/field.tsx";
import { toast } from "../../ui/toast.tsx";
import { type Choice, Choices } from "./choices.tsx";

const Settle = graphql(`
  mutation Settle($site: ID, $verdict: Verdict!, $call: ID, $resource: ID, $reason: String, $requestId: ID) {
    settle(site: $site, verdict: $verdict, call: $call, resource: $resource, reason: $reason, requestId: $requestId) {
      calls
    }
  }
`);

type Verdict = VariablesOf<typeof Settle>["verdict"];

const verdicts: Choice<Verdict>[] = [
  { value: "DONE", label: "It was done.", meaning: "The part goes on to its next step." },
  { value: "REDO", label: "It was not done.", meaning: "The work is done again." },
  { value: "SCRAP", label: "The part is spoilt.", meaning: "Its item is scrapped." },
];

interface SettleProps {
  /** One call in doubt, or all that is in a resource which will not return. */
  scope: { call: string } | { resource: string };
  /** The alarm's. */
  message: string;
}

export function SettleButton(props: SettleProps): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const isCall = "call" in props.scope;
  const obstacle = useOutOfReach();
  return (
    <>
      <Button
        kind={isCall ? "primary" : undefined}
        disabledBecause={useForbidden("settle") ?? obstacle}
        onClick={() => setOpen(true)}
      >
        {isCall ? "Settle" : "It will not return"}
      </Button>
      {isOpen && <SettleDialog {...props} onClose={() => setOpen(false)} />}
    </>
  );
}

function SettleDialog({ scope, message, onClose }: SettleProps & { onClose(): void }): ReactNode {
  const site = useSite().id;
  const { run, busy, error } = useAction(Settle);
  const [verdict, setVerdict] = useState<Verdict>();
  const [reason, setReason] = useState("");

  async function settle(): Promise<void> {
    if (verdict === undefined || !(await run({ site, ...scope, verdict, reason: reason.trim() || undefined }))) return;
    toast("Settled. The line goes on.");
    onClose();
  }

  return (
    <ConfirmDialog
      title={"call" in scope ? "Settle the call" : `Settle all work in ${scope.resource}`}
      verb="Settle"
      danger={verdict === "SCRAP"}
      onConfirm={() => void settle()}
      {...{ busy, error, onClose }}
    >
      <p>{message}</p>
      <p>Look at the machine and the part first. Equipment may move as soon as you answer.</p>
      <Choices<Verdict> legend="What did you find?" choices={verdicts} value={verdict} onChange={setVerdict} />
      <TextField label="Reason (optional)" value={reason} onChange={setReason} />
    </ConfirmDialog>
  );
}
