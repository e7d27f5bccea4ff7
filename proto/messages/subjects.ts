/** Agents that every site has. No resource may take their ids. */
export const dispatcherId = "dispatcher";
export const cloudId = "cloud";

/** The one request that the cloud answers. */
export const figuresVerb = "figures";

/** An id as one token of a subject. Whatever NATS could read as syntax is percent-encoded. */
export function tokenOf(id: string): string {
  if (/^[\w-]*$/.test(id)) return id;
  return encodeURIComponent(id).replace(/[.*]/g, (character) => (character === "." ? "%2E" : "%2A"));
}

export function idOfToken(token: string): string {
  return token.includes("%") ? decodeURIComponent(token) : token;
}

/** An edge answers requests under its own prefix, and publishes under no other. */
export function prefixOf(site: string, edge: string): string {
  return `millwright.${tokenOf(site)}.${tokenOf(edge)}`;
}

export const subjects = {
  request: (site: string, edge: string, verb: string): string => `${prefixOf(site, edge)}.${verb}`,
  requestsTo: (site: string, edge: string): string => `${prefixOf(site, edge)}.*`,
  frame: (site: string, from: string, to: string): string => `${prefixOf(site, from)}.to.${tokenOf(to)}`,
  framesTo: (site: string, to: string): string => `millwright.${tokenOf(site)}.*.to.${tokenOf(to)}`,
  framesToCloud: `millwright.*.*.to.${cloudId}`,
  figuresOfAnySite: `millwright.*.${cloudId}.${figuresVerb}`,
  anyRequest: (site: string): string => `millwright.${tokenOf(site)}.*.*`,

  // On a broker that demands credentials, a subject also tells who asks.
  requestOfBox: (site: string, box: string, verb: string): string =>
    `millwright-box.${tokenOf(site)}.${tokenOf(box)}.${verb}`,
  requestsOfBoxes: (site: string): string => `millwright-box.${tokenOf(site)}.*.*`,
  reply: (site: string, edge: string, asker: string, id: string): string =>
    `_INBOX.${tokenOf(site)}.${tokenOf(edge)}.${tokenOf(asker)}.${id}`,
  repliesFrom: (site: string, edge: string): string => `_INBOX.${tokenOf(site)}.${tokenOf(edge)}.>`,
  repliesTo: (site: string, asker: string): string => `_INBOX.${tokenOf(site)}.*.${tokenOf(asker)}.>`,
};

export function parseFrameSubject(subject: string): { site: string; from: string } {
  const [, site = "", from = ""] = subject.split(".");
  return { site: idOfToken(site), from: idOfToken(from) };
}
