import { checkOptions, Expect, type OptionRules, rule } from "../../core/arguments.ts";
import { hasCode } from "../../core/codes.ts";
import { GitchunkError } from "../../core/errors.ts";
import { removeFile } from "../../io/files.ts";
import { requireWrite } from "../../io/permissions.ts";
import { beginCall, type Call } from "../../repository/call.ts";
import type { Repository } from "../../repository/handle.ts";
import { type CheckResult, diagnose, DIAGNOSE_RULES, runChecks } from "../check/diagnose.ts";
import { indexLeftovers } from "../check/leftovers.ts";
import type { DiagnoseOptions, Diagnosis, DoctorFinding } from "../check/types.ts";
import { changeTimeOf } from "../remedies/leftovers.ts";
import { rebuildPathIndex } from "./path_index.ts";
import {
  reasonOf,
  rebuildGraph,
  rebuildMidx,
  rebuildPackBitmap,
  rebuildReverseIndex,
} from "./rebuild.ts";

/** Options of {@linkcode repair}. */
export interface RepairOptions extends DiagnoseOptions {
  /**
   * First removes the locks on the indexes, `maintenance.lock`, and the index writers' temporary
   * files. Without `olderThan`, set it only if no writer is running.
   */
  removeLocks?: boolean;
  /**
   * Makes `removeLocks` spare each file that changed within this many milliseconds, or after this
   * date. Choose more than the longest job takes.
   */
  olderThan?: number | Date;
}

/** One step of a repair. */
export interface RepairStep {
  /** The part of the repository that it is about. */
  readonly subject: DoctorFinding["subject"];
  /** What was done, or why it failed. */
  readonly message: string;
  /** The code of the error, such as `locked`, if the step failed. */
  readonly failure?: string;
}

/** What a repair did. The inherited fields describe the repository after it. */
export interface RepairResult extends Diagnosis {
  /** What was found before the repair. */
  readonly before: readonly DoctorFinding[];
  /** The steps, in order. There are none if there was nothing to rebuild or remove. */
  readonly steps: readonly RepairStep[];
}

/** What a step is about, and a function that takes it and says what it did. */
type PlannedStep = readonly [DoctorFinding["subject"], () => string | Promise<string>];

const REPAIR_RULES: OptionRules<RepairOptions> = {
  ...DIAGNOSE_RULES,
  removeLocks: Expect.boolean,
  olderThan: rule("a date or milliseconds from 0 up", (value) => {
    if (value instanceof Date) return !Number.isNaN(value.getTime());
    return typeof value === "number" && value >= 0;
  }),
};

/**
 * Rebuilds the damaged indexes of a repository's own object directory from the objects, with the
 * features that they still show, and checks the result. Packs, refs and objects are not touched.
 * A step that fails leaves its old files, and does not stop the others.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { openRepository, repair, writeMultiPackIndex } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * await writeMultiPackIndex(repo);
 * await Deno.truncate(`${repo.objectDir}/pack/multi-pack-index`, 100);
 *
 * const { ok, steps } = await repair(repo);
 * assert.ok(ok);
 * assert.equal(steps[0].subject, "multi-pack-index");
 * ```
 *
 * @param repository The repository.
 * @param options How thoroughly to look, and whether to remove locks.
 * @returns What was found and done, and the state that the repository is in now.
 */
export async function repair(
  repository: Repository,
  options: RepairOptions = {},
): Promise<RepairResult> {
  checkOptions("repair the repository", options, REPAIR_RULES);
  using call = await beginCall(repository, options);
  const steps: RepairStep[] = [];
  const cutoff = cutoffOf(options);
  requireWrite(call.objectDir);

  const result = await runChecks(call, options);
  const { diagnosis } = result;
  const before = diagnosis.findings;
  for (const [subject, run] of plan(call, result, options, cutoff)) {
    try {
      steps.push({ subject, message: await run() });
    } catch (error) {
      if (!(error instanceof GitchunkError)) throw error;
      const message = `Cannot repair the ${subject}: ${reasonOf(error)}`;
      steps.push({ subject, message, failure: error.code });
    }
  }

  const after = steps.length === 0 ? diagnosis : await diagnose(call, options);
  return { ...after, before, steps };
}

/**
 * Yields the steps that the findings call for. Locks go first, so that the writes can take them.
 */
function* plan(
  call: Call,
  { repairable, soundPacks }: CheckResult,
  { removeLocks, signal, onProgress, threads }: RepairOptions,
  cutoff: number,
): Generator<PlannedStep> {
  const { repo } = call;
  const files = new Set(repairable.map(({ file }) => file));
  const subjects = new Set(repairable.map(({ subject }) => subject));
  const options = { signal, onProgress, threads };
  for (const path of removeLocks ? indexLeftovers(repo.objectDir) : []) {
    // This runs just before the step, so a lock that was taken anew during the checks is spared.
    const isStale = (changeTimeOf(path) ?? -Infinity) <= cutoff;
    if (isStale) yield ["leftovers", () => remove(path)];
  }
  for (const pack of soundPacks) {
    if (files.has(pack.pathOf(".rev"))) yield ["packs", () => rebuildReverseIndex(call, pack)];
    if (files.has(pack.pathOf(".bitmap"))) {
      yield ["packs", () => rebuildPackBitmap(call, pack, options)];
    }
  }
  if (subjects.has("commit-graph")) {
    const hasUnsignedFilters = repairable.some((it) => hasCode(it, "filter-unsigned-char"));
    yield ["commit-graph", () => rebuildGraph(call, options, hasUnsignedFilters)];
  }
  if (subjects.has("multi-pack-index")) {
    yield ["multi-pack-index", () => rebuildMidx(call, soundPacks, options)];
  }
  if (subjects.has("path-index")) yield ["path-index", () => rebuildPathIndex(call, options)];
}

/** Returns the latest time at which a lock may have changed and still be removed. */
function cutoffOf({ olderThan }: RepairOptions): number {
  if (olderThan === undefined) return Infinity;
  // To take `null` as "left out" would remove the locks of running writers.
  if (olderThan === null) {
    const { expected } = REPAIR_RULES.olderThan;
    throw new RangeError(`Cannot use olderThan: it is null, expected ${expected}`);
  }
  return olderThan instanceof Date ? olderThan.getTime() : Date.now() - olderThan;
}

function remove(path: string): string {
  removeFile(path);
  return `Removed "${path}"`;
}
