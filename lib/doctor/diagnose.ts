import { hasErrors } from "../core/finding.ts";
import { retryWhileFilesVanish } from "../io/retry.ts";
import type { Pack } from "../objects/pack.ts";
import { internalsOf, type Repository } from "../repository/repository.ts";
import { checkIndexes } from "./check_indexes.ts";
import { checkPacks } from "./check_packs.ts";
import { Checkup } from "./checkup.ts";
import type { DiagnoseOptions, Diagnosis, DoctorFinding } from "./diagnosis.ts";
import { graphCoverage } from "./graph_coverage.ts";
import { checkLeftovers } from "./leftovers.ts";
import { packCoverage } from "./pack_coverage.ts";

/** A diagnosis, and what a repair needs to know besides. */
export interface Outcome {
  readonly diagnosis: Diagnosis;
  /** The findings that rebuilding an index mends. */
  readonly repairable: readonly DoctorFinding[];
  /** The packs that a new index may list. */
  readonly soundPacks: readonly Pack[];
}

/**
 * Checks every index of a repository and of its alternates, the packs that they describe, and what
 * writers have left behind. It changes nothing.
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
  return retryWhileFilesVanish(() => runChecks(new Checkup(internalsOf(repository), options)));
}

async function runChecks(checkup: Checkup): Promise<Outcome> {
  const soundPacks = await checkPacks(checkup);
  await checkIndexes(checkup);
  const coverage = { ...await graphCoverage(checkup), ...packCoverage(checkup, soundPacks) };
  checkLeftovers(checkup);
  checkup.task.end();
  const { findings, repairable } = checkup;
  return { diagnosis: { ok: !hasErrors(findings), findings, coverage }, repairable, soundPacks };
}
