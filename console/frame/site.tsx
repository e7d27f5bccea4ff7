import { createContext, useContext } from "react";
import { required } from "../../proto/errors.ts";

export interface Site {
  id: string;
  plant: string;
  timeZone: string;
  transport: string;
  /** Whether the cloud and the site hear each other, and in the cloud, since when that is so. */
  connected: boolean;
  since: string | null;
  /** Who serves this console. */
  role: "CLOUD" | "SITE";
  /** Whether what is shown of the site may be out of date: it is out of the cloud's reach, or the server out of ours. */
  stale: boolean;
}

export const SiteContext = createContext<Site | undefined>(undefined);

/** The site that the pages show. */
export function useSite(): Site {
  return required(useContext(SiteContext), "the site");
}

/** Why nothing can be sent to the site now. Orders, amendments and cancellations wait for it, and need no such reason. */
export function useOutOfReach(): string | false {
  const { role, connected } = useSite();
  return role === "CLOUD" && !connected && "The site is out of reach. Use the site’s own console for this.";
}
