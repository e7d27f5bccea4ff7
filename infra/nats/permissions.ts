import { cloudId, dispatcherId, figuresVerb, prefixOf, subjects, tokenOf } from "../../proto/messages/subjects.ts";

// Who may publish and read what. No user gets NATS's `allow_responses`: with it, whoever can send a message to itself may
// publish anywhere. Instead a reply's subject names who answers and who asked, and both ends are confined by it.

export interface Permissions {
  publish: { allow: string[] };
  subscribe: { allow: string[] };
}

/** Subjects outside Millwright's own, such as those of a source of open events. */
export interface OtherSubjects {
  publish?: string[];
  subscribe?: string[];
}

const readingVerbs = [
  ...["ping", "events", "excerpt", "history", "describe", "status", "batches"],
  ...["interlocks", "editStatus", "lots", "alarms", "members"],
];

function allowing(publish: string[], subscribe: string[], others: OtherSubjects = {}): Permissions {
  return {
    publish: { allow: [...publish, ...(others.publish ?? [])] },
    subscribe: { allow: [...subscribe, ...(others.subscribe ?? [])] },
  };
}

/** Whether a pattern could reach Millwright's subjects, or those of NATS itself. */
export function isReserved(subject: string): boolean {
  return /^(\$|(millwright|millwright-box|_INBOX|\*|>)(\.|$))/.test(subject);
}

export function ofDispatcher(site: string): Permissions {
  return allowing(
    [subjects.anyRequest(site), `${prefixOf(site, dispatcherId)}.to.*`, subjects.repliesFrom(site, dispatcherId)],
    [
      ...[subjects.requestsTo(site, dispatcherId), subjects.framesTo(site, dispatcherId)],
      ...[subjects.requestsOfBoxes(site), subjects.repliesTo(site, dispatcherId)],
    ],
  );
}

export function ofEdge(site: string, box: string, resources: readonly string[], others?: OtherSubjects): Permissions {
  const publish = resources.flatMap((id) => [
    ...[subjects.frame(site, id, dispatcherId), subjects.frame(site, id, cloudId), subjects.repliesFrom(site, id)],
    // To find a second copy of itself.
    subjects.request(site, id, "ping"),
  ]);
  const subscribe = resources.flatMap((id) => [subjects.requestsTo(site, id), subjects.framesTo(site, id)]);
  return allowing(
    [...publish, subjects.requestOfBox(site, box, "*")],
    [...subscribe, subjects.repliesTo(site, box)],
    others,
  );
}

/** Whoever has a join token. */
export function ofNewcomer(site: string, name: string): Permissions {
  return allowing([subjects.requestOfBox(site, name, "join")], [subjects.repliesTo(site, name)]);
}

/** With no `resources`, it may ask every agent of the site. */
export function ofClient(
  site: string,
  name: string,
  { resources, readOnly, ...others }: { resources: readonly string[]; readOnly?: boolean } & OtherSubjects,
): Permissions {
  const agents = resources.length > 0 ? resources.map((id) => prefixOf(site, id)) : [`millwright.${tokenOf(site)}.*`];
  const requests = agents.flatMap((agent) => (readOnly ? readingVerbs : ["*"]).map((verb) => `${agent}.${verb}`));
  return allowing(requests, [subjects.repliesTo(site, name)], others);
}

export const accountOf = (site: string): string => `site-${tokenOf(site)}`;

/**
 * The hub's accounts. Each site is alone in its own, and only these subjects cross to the cloud's. Permissions would not
 * do: they are applied by the leaf node, which is in the site's hands.
 */
export function hubAccounts(cloudKey: string, sites: readonly string[]): object {
  const cloud = { users: [{ nkey: cloudKey }], exports: [] as object[], imports: [] as object[] };
  const accounts: Record<string, object> = { [cloudId]: cloud };
  for (const site of sites) {
    const account = accountOf(site);
    const requests = subjects.anyRequest(site);
    const upward = [subjects.framesTo(site, cloudId), subjects.repliesTo(site, cloudId)];
    // A service, since NATS takes a stream that overlaps one in the other direction for a cycle.
    const downward = `${prefixOf(site, cloudId)}.to.*`;
    const figures = subjects.request(site, cloudId, figuresVerb);
    accounts[account] = {
      exports: [
        ...upward.map((stream) => ({ stream, accounts: [cloudId] })),
        { service: downward, accounts: [cloudId] },
      ],
      imports: [
        { stream: { account: cloudId, subject: requests } },
        { service: { account: cloudId, subject: figures } },
      ],
    };
    cloud.exports.push({ stream: requests, accounts: [account] }, { service: figures, accounts: [account] });
    cloud.imports.push(...upward.map((subject) => ({ stream: { account, subject } })));
    cloud.imports.push({ service: { account, subject: downward } });
  }
  return accounts;
}
