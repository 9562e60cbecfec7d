// Git takes a folder whose HEAD is gone or garbled for no repository at all, and goes on to search
// the folders above. A diagnosis has to name that cause, and not pass a repository further up.
import { errorAt } from "../../core/finding.ts";
import { readText, statOf } from "../../io/files.ts";
import { dirname, join, resolve } from "../../io/paths.ts";
import { findRepository } from "../../repository/discovery.ts";
import { envPath } from "../../repository/environment.ts";
import { unlessDamaged } from "../faults.ts";
import { comment } from "../remedies/shell.ts";
import { NO_COVERAGE } from "./context.ts";
import type { Diagnosis } from "./types.ts";

/** Diagnoses the nearest Git directory if its `HEAD` keeps it from being opened. */
export function diagnoseHeadless(cwd: string, gitDir?: string): Diagnosis | undefined {
  const named = gitDir === undefined ? envPath("GIT_DIR", cwd) : resolve(cwd, gitDir);
  const nearest = named === undefined ? searchUpward(cwd) : gitDirAt(named);
  if (nearest === undefined || unlessDamaged(() => findRepository(cwd, nearest))) return undefined;
  const file = join(nearest, "HEAD");
  const cause = unlessDamaged(() => faultOfHead(readText(file)));
  if (cause === undefined) return undefined;
  const message = `HEAD ${cause}, so Git does not take the folder for a repository`;
  const remedy = comment(
    "write 'ref: refs/heads/<name>' into the file, with the name of the branch; logs/HEAD may tell",
  );
  const finding = errorAt({ file }, "broken-head", message);
  return {
    ok: false,
    findings: [{ ...finding, subject: "history", count: 1, remedy }],
    coverage: NO_COVERAGE,
  };
}

/** Says what is wrong with the text of a `HEAD` file, if anything is. */
function faultOfHead(text: string | undefined): string | undefined {
  if (text === undefined) return "is missing";
  if (text === "") return "is empty";
  const isValid = /^(ref:\s*refs\/|[0-9a-f]{40})/i.test(text);
  return isValid ? undefined : "holds neither an object ID nor the name of a ref";
}

/** Finds the nearest folder, at or above one, that looks like a Git directory. */
function searchUpward(folder: string): string | undefined {
  const found = gitDirAt(join(folder, ".git")) ?? gitDirAt(folder);
  return found ?? (dirname(folder) === folder ? undefined : searchUpward(dirname(folder)));
}

/** Returns the folder that a path is or points to, if it has a Git directory's other parts. */
function gitDirAt(path: string): string | undefined {
  return unlessDamaged(() => {
    const pointer = statOf(path)?.isFile ? /^gitdir: (.+)/.exec(readText(path) ?? "") : undefined;
    const folder = pointer ? resolve(dirname(path), pointer[1]) : path;
    const has = (...names: string[]): boolean => names.every((name) => statOf(join(folder, name)));
    return has("objects", "refs", "config") || has("commondir", "gitdir") ? folder : undefined;
  });
}
