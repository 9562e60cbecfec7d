import type { Commits } from "./commits.ts";

/**
 * Throws if the commits that were read from objects form a cycle, which a walk that marks what it
 * has seen would pass over. Generation numbers rule that out for the commits in a graph.
 */
export function refuseCycles(commits: Commits): void {
  const children = new Int32Array(commits.size), childless: number[] = [];
  const linkCount = (commit: number): number =>
    commits.position(commit) < 0 && commits.isLoaded(commit) ? commits.parentCount(commit) : 0;
  for (let commit = 0; commit < commits.size; commit++) {
    for (let i = 0; i < linkCount(commit); i++) children[commits.parent(commit, i)]++;
  }
  for (let commit = 0; commit < commits.size; commit++) {
    if (children[commit] === 0 && linkCount(commit) > 0) childless.push(commit);
  }
  // Taking away commits without children leaves just the cycles, and what lies behind them.
  for (let commit; (commit = childless.pop()) !== undefined;) {
    for (let i = 0; i < linkCount(commit); i++) {
      const parent = commits.parent(commit, i);
      if (--children[parent] === 0) childless.push(parent);
    }
  }
  const stuck = children.findIndex((count) => count > 0);
  if (stuck >= 0) throw commits.cycleError(stuck);
}
