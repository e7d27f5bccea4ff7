import { type ReactNode, useState } from "react";
import type { ItemState } from "../../../proto/model/order.ts";
import { graphql } from "../../api/graphql.ts";
import { useOutOfReach, useSite } from "../../frame/site.tsx";
import { useForbidden } from "../../frame/viewer.tsx";
import { ActionButton } from "../../ui/action-button.tsx";
import { Button } from "../../ui/button.tsx";
import { SelectField, TextField } from "../../ui/field.tsx";
import { FormDialog } from "../../ui/form-dialog.tsx";

const Hold = graphql(`
  mutation HoldItem($id: ID!, $site: ID, $reason: String, $requestId: ID) {
    holdItem(id: $id, site: $site, reason: $reason, requestId: $requestId) { id }
  }
`);

const Release = graphql(`
  mutation ReleaseItem($id: ID!, $site: ID, $resume: Resume, $reason: String, $requestId: ID) {
    releaseItem(id: $id, site: $site, resume: $resume, reason: $reason, requestId: $requestId) { id }
  }
`);

const Remove = graphql(`
  mutation RemoveItem($id: ID!, $site: ID, $reason: String, $requestId: ID) {
    removeItem(id: $id, site: $site, reason: $reason, requestId: $requestId) { id }
  }
`);

const Return = graphql(`
  mutation ReturnItem($id: ID!, $site: ID, $reason: String, $requestId: ID) {
    returnItem(id: $id, site: $site, reason: $reason, requestId: $requestId) { id }
  }
`);

const Scrap = graphql(`
  mutation ScrapItem($id: ID!, $site: ID, $reason: String, $requestId: ID) {
    scrapItem(id: $id, site: $site, reason: $reason, requestId: $requestId) { id }
  }
`);

interface Item {
  id: string;
  state: ItemState;
  leaving: boolean;
  parts: readonly { call: string | null; movingTo: string | null }[];
}

/** For an item that is not finished. The dispatcher decides, and this only offers what it is likely to allow. */
export function ItemActions({ item: { id, state, leaving, parts } }: { item: Item }): ReactNode {
  const outOfReach = useOutOfReach();
  const obstacle = outOfReach || (leaving && "It is already on its way back to the store.");
  const common = { variables: { id, site: useSite().id }, disabledBecause: obstacle };
  const ask = (verb: string, body: string) => ({ title: `${verb} ${id}?`, verb, body, reason: true }) as const;
  const [isReleasing, setReleasing] = useState(false);
  const mayNotRelease = useForbidden("releaseItem");
  const isBusy = parts.some(({ call, movingTo }) => call ?? movingTo);
  return (
    <>
      {(state === "WAITING" || state === "RUNNING") && (
        <ActionButton
          {...common}
          mutation={Hold}
          confirm={ask("Hold", "A running step finishes, and no further one starts until the item is released.")}
          done="The item is held."
        >
          Hold
        </ActionButton>
      )}
      {state === "HELD" && (
        <Button kind="primary" disabledBecause={mayNotRelease ?? obstacle} onClick={() => setReleasing(true)}>
          Release
        </Button>
      )}
      {state === "REMOVED" && (
        <ActionButton
          {...common}
          kind="primary"
          mutation={Return}
          confirm={ask("Return", "Put its parts into the store. The line goes on with them when it has room.")}
          done="The item is returned."
        >
          Return to the line
        </ActionButton>
      )}
      {parts.length > 0 && (
        <ActionButton
          {...common}
          mutation={Remove}
          disabledBecause={
            obstacle || (isBusy && "A part is in work or being moved. Hold the item, and wait until it rests.")
          }
          confirm={ask(
            "Remove",
            "Confirm only once you have taken all its parts off the line. Their slots go to other parts.",
          )}
          done="The item is removed."
        >
          Remove from the line
        </ActionButton>
      )}
      <ActionButton
        {...common}
        kind="danger"
        mutation={Scrap}
        confirm={ask("Scrap", "Its parts go back to the store as scrap. This cannot be undone.")}
        done="The item is being scrapped."
      >
        Scrap
      </ActionButton>
      {isReleasing && <ReleaseDialog id={id} onClose={() => setReleasing(false)} />}
    </>
  );
}

const resumes = [
  { value: "", label: "Do it again only if it ended in a fault" },
  { value: "REDO", label: "Do it again" },
  { value: "CONTINUE", label: "Count it as done" },
];

function ReleaseDialog({ id, onClose }: { id: string; onClose(): void }): ReactNode {
  const site = useSite().id;
  const [chosen, choose] = useState("");
  const [reason, setReason] = useState("");
  const resume = chosen === "REDO" || chosen === "CONTINUE" ? chosen : undefined;
  return (
    <FormDialog
      title={`Release ${id}?`}
      verb="Release"
      isComplete
      mutation={Release}
      variables={{ id, site, resume, reason: reason.trim() || undefined }}
      done="The item is released."
      onClose={onClose}
    >
      <p>Machines go on with it.</p>
      <SelectField label="If the result of a step held it" options={resumes} value={chosen} onChange={choose} />
      <TextField label="Reason (optional)" value={reason} onChange={setReason} />
    </FormDialog>
  );
}
