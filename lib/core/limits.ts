// The sizes and depths past which input is refused, and the limits on open files. Each size and
// depth is far above what real repositories hold. docs/limits.md lists them.

/** The largest object, or delta, that is held in memory whole. */
export const MAX_OBJECT_SIZE = 2 ** 30;

/** The longest chain of deltas. Git writes none longer than 8191. */
export const MAX_DELTA_DEPTH = 10_000;

/** The deepest nesting of trees, unless `core.maxTreeDepth` says otherwise. */
export const MAX_TREE_DEPTH = 2048;

/** The longest chain of tags that point at tags. */
export const MAX_TAG_DEPTH = 1000;

/** The deepest nesting of config includes. */
export const MAX_INCLUDE_DEPTH = 10;

/**
 * How many times a reftable block's size its names may take once they are expanded. No block of 4
 * KiB, Git's default, can exceed it.
 */
export const MAX_NAME_EXPANSION = 256;

/** The most hops from an object directory to an alternate. */
export const MAX_ALTERNATE_DEPTH = 6;

/** The most pack and index files that one set of packs keeps open. Each thread has a set or two. */
export const MAX_OPEN_FILES = 16;

/** The most files that all the sets of packs and chains of one thread keep open together. */
export const MAX_POOLED_FILES = 32;
