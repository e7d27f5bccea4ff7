import type { ReactNode } from "react";
import { graphql, type ResultOf } from "../../api/graphql.ts";
import { useLive } from "../../api/live.ts";
import { useOutOfReach, useSite } from "../../frame/site.tsx";
import { ActionButton } from "../../ui/action-button.tsx";
import { Badge } from "../../ui/badge.tsx";
import { Ago } from "../../ui/time.tsx";
import { Entry } from "./entries.tsx";

const Applicants = graphql(`
  query Applicants($site: ID) {
    memberships(site: $site, state: [PENDING]) { id kind at skills since }
  }
`);

const Approve = graphql(`
  mutation Approve($site: ID, $id: ID!, $reason: String, $requestId: ID) {
    approveResource(site: $site, id: $id, reason: $reason, requestId: $requestId) { id }
  }
`);

const Reject = graphql(`
  mutation Reject($site: ID, $id: ID!, $reason: String, $requestId: ID) {
    rejectResource(site: $site, id: $id, reason: $reason, requestId: $requestId) { id }
  }
`);

type Applicant = ResultOf<typeof Applicants>["memberships"][number];

/** Each has an alarm too, so the site is asked only while there is such a one. */
export function useApplicants(areExpected: boolean): Applicant[] {
  const { data } = useLive(Applicants, { site: useSite().id }, { on: ["RESOURCES", "ALARMS"], enabled: areExpected });
  return (areExpected && data?.memberships) || [];
}

export function ApplicantEntry({ applicant: { id, kind, at, skills, since } }: { applicant: Applicant }): ReactNode {
  const variables = { site: useSite().id, id };
  const obstacle = useOutOfReach();
  const details = (
    <>
      {since && (
        <span>
          Asked <Ago at={since} />
        </span>
      )}
      {at && <span>Stands at {at}</span>}
      <span>Skills: {skills.join(", ") || "none"}</span>
    </>
  );
  const actions = (
    <>
      <ActionButton
        kind="primary"
        mutation={Approve}
        disabledBecause={obstacle}
        variables={variables}
        confirm={{
          title: `Approve ${id}?`,
          body: "It joins the site, and gets work at once.",
          verb: "Approve",
          reason: true,
        }}
        done={`${id} is approved.`}
      >
        Approve
      </ActionButton>
      <ActionButton
        mutation={Reject}
        disabledBecause={obstacle}
        variables={variables}
        confirm={{
          title: `Reject ${id}?`,
          body: "It gets no work, unless it is approved later.",
          verb: "Reject",
          reason: true,
        }}
        done={`${id} is rejected.`}
      >
        Reject
      </ActionButton>
    </>
  );
  return (
    <Entry mark={<Badge tone="active">New</Badge>} details={details} actions={actions}>
      The {kind ?? "resource"} <strong>{id}</strong> asks to join this site.
    </Entry>
  );
}
