import { type Code, hasCode } from "../../core/codes.ts";
import { GitchunkError } from "../../core/errors.ts";
import { hasErrors } from "../../core/finding.ts";
import { lookUntilSettled } from "../../layers/look_again.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { internalsOf, type Repository } from "../../repository/repository.ts";
import { checkAlternates } from "./alternates.ts";
import { Checkup, faultOf, NO_COVERAGE, RESTORE } from "./context.ts";
import { graphCoverage } from "./graph_coverage.ts";
import { checkIndexes } from "./indexes.ts";
import { checkLeftovers } from "./leftovers.ts";
import { checkLooseObjects } from "./loose.ts";
import { packCoverage } from "./pack_coverage.ts";
import { checkPacks } from "./packs.ts";
import { checkEnds } from "./refs.ts";
import type { DiagnoseOptions, Diagnosis, DoctorFinding } from "./types.ts";

/** Advice that another process's work in progress can give rise to. */
const PASSING: readonly Code[] = [
  "pack-without-index",
  "stray-index",
  "unused-file",
  "interrupted-expire",
  "packs-not-covered",
  "no-multi-pack-index",
];

/** A diagnosis, and what a repair needs to know besides. */
export interface Outcome {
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
  return (await examine(repository, options)).diagnosis;
}

/** Like {@linkcode diagnose}, for a repair. */
export function examine(repository: Repository, options: DiagnoseOptions): Promise<Outcome> {
  const repo = internalsOf(repository);
  return lookUntilSettled(repo.objects, {
    check: () => runChecks(new Checkup(repo, options)),
    suspectsIn: ({ diagnosis }) =>
      diagnosis.findings.filter((it) => it.severity === "error" || hasCode(it, ...PASSING)),
  });
}

async function runChecks(checkup: Checkup): Promise<Outcome> {
  try {
    return await runAllChecks(checkup);
  } catch (error) {
    if (!(error instanceof GitchunkError) || !hasCode(error, "io")) throw error;
    // With a folder that cannot be read, it is not known what exists, so nothing is repaired.
    checkup.report("packs", faultOf(checkup.repo.objectDir, error), RESTORE);
    const diagnosis = { ok: false, findings: checkup.findings, coverage: NO_COVERAGE };
    return { diagnosis, repairable: [], soundPacks: [] };
  } finally {
    checkup.task.end();
  }
}

async function runAllChecks(checkup: Checkup): Promise<Outcome> {
  checkAlternates(checkup);
  const ends = checkEnds(checkup);
  const soundPacks = await checkPacks(checkup, ends);
  await checkLooseObjects(checkup, soundPacks);
  await checkIndexes(checkup);
  const coverage = { ...await graphCoverage(checkup, ends), ...packCoverage(checkup, soundPacks) };
  await checkLeftovers(checkup, soundPacks);
  withdrawSymptoms(checkup);
  const { findings, repairable } = checkup;
  return { diagnosis: { ok: !hasErrors(findings), findings, coverage }, repairable, soundPacks };
}

/** An index that lists what has been lost is not at fault, and is sound again once that is back. */
function withdrawSymptoms(checkup: Checkup): void {
  if (checkup.has("lost-alternate")) {
    checkup.withdraw((it) => hasCode(it, "stale-graph", "missing-layer", "missing-object"));
  } else if (checkup.hasLostHistory) {
    checkup.withdraw((it) => hasCode(it, "stale-graph"));
  }
}
