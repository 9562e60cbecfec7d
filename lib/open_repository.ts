import { statOf } from "./io/files.ts";
import { join } from "./io/paths.ts";
import { openLocalRepository, type OpenRepositoryOptions } from "./repository/open.ts";
import type { Repository } from "./repository/repository.ts";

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
export async function openRepository(
  path: string = ".",
  options: OpenRepositoryOptions = {},
): Promise<Repository> {
  const repo = openLocalRepository(path, options);
  try {
    if (repo.objects.directories.some(hasMultiPackIndex)) {
      const { attachMultiPackIndexes } = await import("./midx/locator.ts");
      await attachMultiPackIndexes(repo);
    }
    return repo;
  } catch (error) {
    repo.close();
    throw error;
  }
}

function hasMultiPackIndex(objectDir: string): boolean {
  return ["multi-pack-index", "multi-pack-index.d"]
    .some((name) => statOf(join(objectDir, "pack", name)) !== undefined);
}
