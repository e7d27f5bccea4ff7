import { type ReactNode, useState } from "react";
import { useOutOfReach, useSite } from "../../frame/site.tsx";
import { ActionButton } from "../../ui/action-button.tsx";
import { Page, Panel } from "../../ui/page.tsx";
import { Empty, Loaded, Note } from "../../ui/states.tsx";
import { Acknowledge, AlarmEntry } from "./alarm-entry.tsx";
import { ApplicantEntry, useApplicants } from "./approvals.tsx";
import { Entries } from "./entries.tsx";
import { type Alarm, type Task, useInbox } from "./inbox.tsx";
import { TaskDialog } from "./task-dialog.tsx";
import { TaskEntry } from "./task-entry.tsx";

export default function InboxPage(): ReactNode {
  const site = useSite();
  const { alarms, tasks, alarmQuery, taskQuery } = useInbox();
  const [confirming, setConfirming] = useState<Task>();
  const isDoubt = ({ kind, active }: Alarm): boolean => active && kind === "CALL_IN_DOUBT";
  const isApproval = ({ kind, active }: Alarm): boolean => active && kind === "APPROVAL_NEEDED";
  const applicants = useApplicants(alarms.some(isApproval));
  const isShownAsApplicant = (alarm: Alarm): boolean =>
    isApproval(alarm) && applicants.some(({ id }) => id === alarm.resource);
  const others = alarms.filter((alarm) => !isDoubt(alarm) && !isShownAsApplicant(alarm));

  const alarmEntry = (alarm: Alarm): ReactNode => <AlarmEntry key={alarm.id} alarm={alarm} />;
  const taskEntry = (task: Task): ReactNode => (
    <TaskEntry key={task.id} task={task} onConfirm={() => setConfirming(task)} />
  );

  return (
    <Page title="Inbox" subtitle="All that needs a person, the most urgent first." actions={<AcknowledgeAll />}>
      <Loaded query={alarmQuery}>
        {() => (
          <>
            <Entries title="Calls in doubt" rows={alarms.filter(isDoubt)}>
              {alarmEntry}
            </Entries>
            <Entries title="Alarms" rows={others.filter(({ active }) => active)}>
              {alarmEntry}
            </Entries>
            {tasks === undefined && site.stale ? (
              <Note>
                {alarms.length === 0 && "No alarm was listed when the site was last heard. "}Tasks for people are known
                only at the site. They appear when it is back in reach.
              </Note>
            ) : (
              <Loaded query={taskQuery}>
                {() => (
                  <>
                    <Entries title="Tasks" rows={tasks?.filter(({ kind }) => kind === "WORK") ?? []}>
                      {taskEntry}
                    </Entries>
                    <Entries title="Parts to carry" rows={tasks?.filter(({ kind }) => kind === "MOVE") ?? []}>
                      {taskEntry}
                    </Entries>
                  </>
                )}
              </Loaded>
            )}
            <Entries title="Awaiting approval" rows={applicants}>
              {(applicant) => <ApplicantEntry key={applicant.id} applicant={applicant} />}
            </Entries>
            <Entries title="Over, and not yet acknowledged" rows={others.filter(({ active }) => !active)}>
              {alarmEntry}
            </Entries>
            {alarms.length === 0 && tasks?.length === 0 && <NothingToDo />}
          </>
        )}
      </Loaded>
      {confirming && <TaskDialog task={confirming} onClose={() => setConfirming(undefined)} />}
    </Page>
  );
}

function AcknowledgeAll(): ReactNode {
  const site = useSite().id;
  const obstacle = useOutOfReach();
  const count = useInbox().alarms.filter(({ acknowledgedAt }) => acknowledgedAt === null).length;
  if (count < 2) return null;
  const body = "That records that you have seen them. An alarm stays listed until its cause is gone.";
  return (
    <ActionButton
      mutation={Acknowledge}
      disabledBecause={obstacle}
      variables={{ site }}
      confirm={{ title: `Acknowledge all ${count} alarms?`, body, verb: "Acknowledge all" }}
      done="All alarms are acknowledged."
    >
      Acknowledge all
    </ActionButton>
  );
}

function NothingToDo(): ReactNode {
  return (
    <Panel title="All clear">
      <Empty title="Nothing needs a person">
        Alarms, tasks for people, parts to carry, calls whose end nobody knows, and new resources that await approval
        appear here as soon as they arise.
      </Empty>
    </Panel>
  );
}
