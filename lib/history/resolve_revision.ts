import { toHex } from "../core/bytes.ts";
import { failedWith } from "../core/errors.ts";
import type { Repository } from "../repository/handle.ts";
import { runQuery } from "./query/query.ts";

/**
 * Finds the object that a revision names, as `git rev-parse --verify` does. A revision is a ref, a
 * full or short ID or `[<branch>]@{upstream}`, followed by any of `~n`, `^n`, `^{}` and `^{type}`.
 *
 * @example
 * ```ts
 * import { openRepository, resolveRevision } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * console.log(await resolveRevision(repo, "v1^{commit}"));
 * ```
 *
 * @param repository The repository.
 * @param revision The revision. An annotated tag gives the tag itself, unless a suffix peels it.
 * @returns The object's ID.
 */
export function resolveRevision(repository: Repository, revision: string): Promise<string> {
  return runQuery(repository, "nearby", {}, ({ resolver }) => toHex(resolver.object(revision).id));
}

/** Tells whether a text names an object. */
export async function isRevision(repository: Repository, text: string): Promise<boolean> {
  try {
    await resolveRevision(repository, text);
    return true;
  } catch (error) {
    if (failedWith(error, "unknown-revision", "unsupported-revision")) return false;
    throw error;
  }
}
