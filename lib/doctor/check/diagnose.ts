import { checkOptions, Expect, type OptionRules, PARALLEL_RULES } from "../../core/arguments.ts";
import { type Code, hasCode } from "../../core/codes.ts";
import { GitchunkError } from "../../core/errors.ts";
import { hasErrors } from "../../core/finding.ts";
import { lookUntilSettled } from "../../layers/look_again.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { beginCall, type Call } from "../../repository/call.ts";
import type { Repository } from "../../repository/handle.ts";
import { faultOf } from "../faults.ts";
import { checkAlternates } from "./alternates.ts";
import { CheckContext, NO_COVERAGE, RESTORE } from "./context.ts";
import { graphCoverage } from "./graph_coverage.ts";
import { checkIndexes } from "./indexes.ts";
import { checkLeftovers } from "./leftovers.ts";
import { checkLooseObjects } from "./loose.ts";
import { packCoverage } from "./pack_coverage.ts";
import { checkPacks } from "./packs.ts";
import { checkEnds } from "./refs.ts";
import type { DiagnoseOptions, Diagnosis, DoctorFinding } from "./types.ts";

/** The codes of advice that another process's work in progress can give rise to. */
const PASSING: readonly Code[] = [
  "pack-without-index",
  "stray-index",
  "unused-file",
  "interrupted-expire",
  "packs-not-covered",
  "no-multi-pack-index",
];

/** What each option of `diagnose` must be. */
export const DIAGNOSE_RULES: OptionRules<DiagnoseOptions> = {
  ...PARALLEL_RULES,
  deep: Expect.boolean,
};

/** A diagnosis, and what a repair needs to know besides. */
export interface CheckResult {
  readonly diagnosis: Diagnosis;
  /** The findings that rebuilding an index mends. */
  readonly repairable: readonly DoctorFinding[];
  /** The packs that a new index may list. */
  readonly soundPacks: readonly Pack[];
}

/**
 * Checks a repository's refs and alternates, every index, the packs that they describe, and what
 * writers have left behind. It changes nothing. If another process does, it looks again.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { diagnose, openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * const { ok, findings } = await diagnose(repo);
 * assert.ok(ok);
 * for (const { code, remedy } of findings) console.log(`${code}: run ${remedy}`);
 * ```
 *
 * @param repository The repository.
 * @param options How thoroughly to look.
 * @returns The findings, each with the command that mends it, and what the indexes cover.
 */
export async function diagnose(
  repository: Repository,
  options: DiagnoseOptions = {},
): Promise<Diagnosis> {
  checkOptions("check the repository", options, DIAGNOSE_RULES);
  using call = await beginCall(repository, options);
  const { diagnosis } = await runChecks(call, options);
  return diagnosis;
}

/** Runs all checks, and again if another process changed the repository meanwhile. */
export function runChecks(call: Call, options: DiagnoseOptions): Promise<CheckResult> {
  return lookUntilSettled(call.repo.objects, {
    check: () => runChecksOnce(new CheckContext(call, options)),
    suspectsIn: ({ diagnosis }) =>
      diagnosis.findings.filter((it) => it.severity === "error" || hasCode(it, ...PASSING)),
  });
}

/** Runs all checks once. A folder that cannot be read ends the run with a finding. */
async function runChecksOnce(context: CheckContext): Promise<CheckResult> {
  try {
    return await checkEachPart(context);
  } catch (error) {
    if (!(error instanceof GitchunkError) || !hasCode(error, "io")) throw error;
    // With a folder that cannot be read, it is not known what exists, so nothing is repaired.
    context.report("packs", faultOf(context.repo.objectDir, error), RESTORE);
    const diagnosis = { ok: false, findings: context.findings, coverage: NO_COVERAGE };
    return { diagnosis, repairable: [], soundPacks: [] };
  } finally {
    context.task.end();
  }
}

/** Runs the checks in an order in which causes are found before their symptoms. */
async function checkEachPart(context: CheckContext): Promise<CheckResult> {
  checkAlternates(context);
  const ends = await checkEnds(context);
  const soundPacks = await checkPacks(context, ends);
  await checkLooseObjects(context, soundPacks);
  await checkIndexes(context);
  const coverage = { ...await graphCoverage(context, ends), ...packCoverage(context, soundPacks) };
  await checkLeftovers(context, soundPacks);
  withdrawSymptoms(context);
  const { findings, repairable } = context;
  return { diagnosis: { ok: !hasErrors(findings), findings, coverage }, repairable, soundPacks };
}

/**
 * Withdraws the findings against an index that lists lost objects. It is not at fault, and is sound
 * again once they are back.
 */
function withdrawSymptoms(context: CheckContext): void {
  if (context.has("lost-alternate")) {
    context.withdraw((it) => hasCode(it, "stale-graph", "missing-layer", "missing-object"));
  } else if (context.hasLostHistory) {
    context.withdraw((it) => hasCode(it, "stale-graph"));
  }
}
