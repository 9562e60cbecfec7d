// Finds out whether a commit-graph lists commits that have been pruned, which fails `git fsck`.
// Git prunes nothing that a ref reaches, so just the other commits are looked for in the objects.
import type { GraphChain } from "../../commit-graph/chain.ts";
import { inRanges, type Steps } from "../../core/steps.ts";
import type { ChainPosition } from "../../layers/chain.ts";
import type { ObjectStore } from "../../objects/store.ts";

/** Tells whether a commit at `first` or above is gone. `tips` are the positions that refs name. */
export function* listsPrunedCommit(
  graph: GraphChain,
  objects: ObjectStore,
  { first, tips }: { first: ChainPosition; tips: Int32Array },
): Steps<boolean> {
  const referrers = yield* countChildren(graph, first);
  for (const tip of tips) if (tip >= first) referrers[tip]++;
  const unreachable: ChainPosition[] = [];
  for (let at = referrers.indexOf(0, first); at >= 0; at = referrers.indexOf(0, at + 1)) {
    unreachable.push(at);
  }

  // A commit is unreachable too once all its children are. The loop also visits those it adds.
  const parents: ChainPosition[] = [];
  for (const position of unreachable) {
    if (!objects.has(graph.idAt(position))) return true;
    const parentCount = graph.readParents(position, parents);
    for (const parent of parents.slice(0, parentCount)) {
      referrers[parent]--;
      if (referrers[parent] === 0 && parent >= first) unreachable.push(parent);
    }
    yield;
  }
  return false;
}

/** Counts, by position, a commit's children in the layers from `first` up. */
function* countChildren(graph: GraphChain, first: ChainPosition): Steps<Uint32Array> {
  const counts = new Uint32Array(graph.count);
  for (const layer of graph.layers.filter(({ start }) => start >= first)) {
    yield* inRanges(layer.count, (start, end) => layer.countChildren(start, end, counts));
  }
  return counts;
}
