// Finds the ref that `<branch>@{upstream}` stands for.
import type { LocalRepository } from "../../repository/repository.ts";

const BRANCH_PREFIX = "refs/heads/";
/** The remote that stands for the repository itself. */
const THIS_REPOSITORY = ".";

/** The name of a branch's upstream, or why it has none. */
export type Upstream = { readonly ref: string } | { readonly reason: string };

/** Returns the short name of the branch that is checked out, unless `HEAD` is detached. */
export function checkedOutBranch({ refs }: LocalRepository): string | undefined {
  const ref = refs.currentBranch();
  return ref?.startsWith(BRANCH_PREFIX) ? ref.slice(BRANCH_PREFIX.length) : undefined;
}

/** Looks up the upstream of a branch by short name. "", `HEAD` and `@` mean the current branch. */
export function findUpstream(repo: LocalRepository, name: string): Upstream {
  const { config, refs } = repo;
  const branch = ["", "HEAD", "@"].includes(name) ? checkedOutBranch(repo) : name;
  if (branch === undefined) return { reason: "HEAD is not on a branch" };

  const remote = config.get(`branch.${branch}.remote`);
  const merged = config.getAll(`branch.${branch}.merge`).at(0);
  if (remote === undefined || merged === undefined) {
    const exists = refs.resolve(BRANCH_PREFIX + branch) !== undefined;
    return { reason: `the branch "${branch}" ${exists ? "has no upstream" : "does not exist"}` };
  }

  for (const refspec of config.getAll(`remote.${remote}.fetch`)) {
    const ref = destinationOf(merged, refspec);
    if (ref !== undefined) return { ref };
  }
  if (remote === THIS_REPOSITORY) return { ref: merged };
  return { reason: `no fetch refspec of the remote "${remote}" stores its upstream ${merged}` };
}

/** Returns the local name that a fetch refspec gives to a remote's ref, if it covers that ref. */
function destinationOf(ref: string, refspec: string): string | undefined {
  const [, source, destination] = /^\+?([^:]+):(.+)$/.exec(refspec) ?? [];
  if (source === undefined) return undefined;
  if (!source.includes("*")) return source === ref ? destination : undefined;
  const [prefix, suffix] = source.split("*");
  const rest = ref.slice(prefix.length);
  if (!ref.startsWith(prefix) || !rest.endsWith(suffix)) return undefined;
  return destination.split("*").join(rest.slice(0, rest.length - suffix.length));
}
