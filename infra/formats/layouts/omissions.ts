import { limits } from "../../../proto/limits.ts";
import { located } from "../source.ts";

/** What an import could not carry over. A layout has thousands of paths, so there is one warning for each kind. */
export class Omissions {
  private readonly subjects = new Map<string, Set<string>>();

  note(warning: string, subject: string): void {
    this.subjects.set(warning, (this.subjects.get(warning) ?? new Set<string>()).add(subject));
  }

  warnings(): string[] {
    return [...this.subjects].map(([warning, subjects]) => {
      const shown = [...subjects].slice(0, limits.omissionsShown).map((name) => name.slice(0, limits.idLength));
      const rest = subjects.size - shown.length;
      return located(undefined, `${warning} (${shown.join(", ")}${rest > 0 ? ` and ${rest} more` : ""})`);
    });
  }
}
