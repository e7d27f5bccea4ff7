/** Whether a route, given as all that it passes in order, runs through the stretch in either direction. */
export function passesThrough(route: readonly string[], { from, to }: { from: string; to: string }): boolean {
  const at = route.indexOf(from);
  return at >= 0 && (route[at + 1] === to || route[at - 1] === to);
}
