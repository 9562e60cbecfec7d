import { checkOptions, Expect, type OptionRules, TASK_RULES } from "../../core/arguments.ts";
import { fromHex } from "../../core/bytes.ts";
import { failure, GitchunkError, PermissionError } from "../../core/errors.ts";
import { type Finding, findingFromError } from "../../core/finding.ts";
import type { TaskOptions } from "../../core/task.ts";
import { hasRewrittenHistory } from "../../history/dates/with_index.ts";
import { answerIn } from "../../history/query/query.ts";
import { beginCall, type Call } from "../../repository/call.ts";
import type { Repository } from "../../repository/handle.ts";
import { openPathIndex, pathIndexPath } from "../open.ts";
import type { PathIndex } from "../reader.ts";
import { checkAnswers, unchecked } from "./answers.ts";
import { checkRecords } from "./records.ts";

/** Options of {@linkcode verifyPathIndex}. */
export interface VerifyPathIndexOptions extends TaskOptions {
  /** The file, which must then exist. The default is `info/path-index` in the object directory. */
  file?: string;
}

const VERIFY_RULES: OptionRules<VerifyPathIndexOptions> = { ...TASK_RULES, file: Expect.string };

/**
 * Checks a path index: its checksums, its records, and its answers against a walk of the history.
 * What the repository lacks the history for gives a warning.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { openRepository, verifyPathIndex, writePathIndex } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * await writePathIndex(repo);
 * assert.deepEqual(await verifyPathIndex(repo), []);
 * ```
 *
 * @param repository The repository.
 * @param options Which file to check.
 * @returns The findings. There are none for a sound index, or if there is no default one.
 */
export async function verifyPathIndex(
  repository: Repository,
  options: VerifyPathIndexOptions = {},
): Promise<Finding[]> {
  checkOptions("verify the path index", options, VERIFY_RULES);
  using call = await beginCall(repository, options);
  const path = pathIndexPath(call.repo, options.file);
  let index: PathIndex | undefined;
  try {
    index = await openPathIndex(call, path);
  } catch (error) {
    return [findingFromError(error)];
  }
  if (index === undefined && typeof options.file === "string") {
    throw failure("not-found", `Cannot verify the path index "${path}": there is no such file`);
  }
  if (index === undefined) return [];

  // Each check relies on the one before.
  const ofChecksums = await index.file.verify({ signal: options.signal });
  if (ofChecksums.length > 0) return ofChecksums;
  const ofRecords = await call.task.run(checkRecords(index));
  return ofRecords.length > 0 ? ofRecords : await checkAgainstHistory(call, index);
}

/** Checks the answers if the repository allows it. Its own lacks and damage are not the index's. */
async function checkAgainstHistory(call: Call, index: PathIndex): Promise<Finding[]> {
  const skipped = (reason: string): Finding[] => [
    unchecked(index, `its answers are not checked: ${reason}`),
  ];
  const { repo } = call;
  try {
    if (hasRewrittenHistory(repo)) return skipped("grafts or replace refs change the history");
    if (!repo.objects.has(fromHex(index.commit))) {
      return skipped(`the repository lacks its commit ${index.commit}`);
    }
    return await answerIn(call, "whole", (query) => checkAnswers(query, index));
  } catch (error) {
    if (!(error instanceof GitchunkError) || error instanceof PermissionError) throw error;
    return skipped(error.message);
  }
}
