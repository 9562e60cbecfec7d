import { attachMultiPackIndexes } from "./midx/locator.ts";
import type { Repository } from "./repository/handle.ts";
import { openHandle, type OpenRepositoryOptions } from "./repository/open.ts";

/**
 * Opens the repository that a folder belongs to, searching upward as Git does. The `GIT_*`
 * variables and the user's config count where Deno already allows reading them; nothing prompts.
 *
 * @example
 * ```ts
 * import { openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".", { onWarning: console.warn });
 * console.log(repo.objectDir);
 * ```
 *
 * @param path A work tree, a folder in one, or a Git directory.
 * @param options Overrides, and a listener for warnings.
 * @returns The repository. Close it, or declare it with `using`.
 */
// deno-lint-ignore require-await
export async function openRepository(
  path: string = ".",
  options: OpenRepositoryOptions = {},
): Promise<Repository> {
  return openHandle(path, options, attachMultiPackIndexes);
}
