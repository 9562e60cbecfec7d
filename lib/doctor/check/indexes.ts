// Runs the verifiers of the indexes, and words their findings for an operator.
import { openGraphChain } from "../../commit-graph/chain.ts";
import { graphPaths } from "../../commit-graph/format.ts";
import { checkFilterContent } from "../../commit-graph/verify/filters.ts";
import { verifyCommitGraph } from "../../commit-graph/verify/verify.ts";
import { type Code, hasCode } from "../../core/codes.ts";
import { GitchunkError } from "../../core/errors.ts";
import { errorAt, type Finding, hasErrors } from "../../core/finding.ts";
import { dirname } from "../../io/paths.ts";
import { entryFiles } from "../../layers/chain_file.ts";
import { midxPaths } from "../../midx/format.ts";
import { verifyMultiPackIndex } from "../../midx/verify/verify.ts";
import { pathIndexPath } from "../../path-index/open.ts";
import { verifyPathIndex } from "../../path-index/verify/verify.ts";
import { mayHavePromisorRemote } from "../../repository/maintenance.ts";
import { findingsOf, unreadableFinding } from "../faults.ts";
import { reportLostHistory } from "../remedies/lost_history.ts";
import type { CheckContext } from "./context.ts";

/** Whether C's `char` is unsigned here, so that Git itself hashes paths as JGit does. */
const HAS_UNSIGNED_CHAR = Deno.build.arch === "aarch64" && Deno.build.os === "linux";

/** About how many filters are recomputed when the check is not deep. */
const SAMPLE_SIZE = 256;

/** Checks the commit-graph and the multi-pack-index of every object directory, and the path index. */
export async function checkIndexes(context: CheckContext): Promise<void> {
  context.task.end();
  // Alternates come first, so that damage in a shared layer gets its owner's remedy.
  for (const objectDir of context.repo.objects.directories.toReversed()) {
    await checkGraph(context, objectDir);
    await checkMidx(context, objectDir);
  }
  await checkPathIndex(context);
}

/** Verifies the default path index. That of an alternate is never read. */
async function checkPathIndex(context: CheckContext): Promise<void> {
  const { call, repo, options: { signal } } = context;
  const findings = await verifyIndex(pathIndexPath(repo), () => verifyPathIndex(call, { signal }));
  // The warnings say what the repository lacks, which is no fault of the index.
  for (const finding of findings.filter(({ severity }) => severity === "error")) {
    context.reportRepairable("path-index", finding, repo.objectDir);
  }
}

/** Verifies the commit-graph of one object directory. */
async function checkGraph(context: CheckContext, objectDir: string): Promise<void> {
  const [file] = entryFiles(graphPaths(objectDir));
  const options = { ...context.options, objectDir };
  const verify = (deep?: boolean): Promise<Finding[]> =>
    verifyIndex(file, () => verifyCommitGraph(context.call, { ...options, deep }));
  let findings = await verify(options.deep);

  // The trees that a partial clone has left out are no fault of the filters made from them.
  const lacksTrees = findings.some((it) => hasCode(it, "missing-object")) &&
    mayHavePromisorRemote(context.repo, context.repo.objectDir);
  if (lacksTrees) findings = await verify(false);
  const isSampled = file !== undefined && (lacksTrees || !options.deep) && !hasErrors(findings);
  if (isSampled) findings.push(...await sampleFilters(context, objectDir));

  // A commit's date cannot be changed, so no command mends one that is out of range.
  for (const finding of findings.filter((it) => !hasCode(it, "date-range"))) {
    if (hasCode(finding, "unreadable-commit")) reportLostHistory(context, undefined, finding);
    else context.reportRepairable("commit-graph", reword(finding), objectDir);
  }
}

/** Adds to a verifier's finding what it means for an operator. */
function reword(finding: Finding): Finding {
  if (hasCode(finding, "filter-unsigned-char")) {
    const message =
      `${finding.message}, and as JGit does, so Git on x86 loses those paths' history`;
    return { ...finding, message, severity: HAS_UNSIGNED_CHAR ? "warning" : "error" };
  }
  if (!hasCode(finding, "missing-commit")) return finding;
  const message = `the graph is stale: ${finding.message}, as happens when commits are pruned`;
  return { ...finding, code: "stale-graph" satisfies Code, message };
}

/** Verifies the multi-pack-index of one object directory. */
async function checkMidx(context: CheckContext, objectDir: string): Promise<void> {
  const paths = midxPaths(objectDir);
  const options = { ...context.options, objectDir };
  const [file] = entryFiles(paths);
  for (const found of await verifyIndex(file, () => verifyMultiPackIndex(context.call, options))) {
    // The index is not to blame for a pack that may not be read, and should go on listing it.
    if (hasCode(found, "unreadable-pack")) {
      const cause = unreadableFinding(file, found.message);
      const isKnown = context.findings.some((finding) => finding.file === cause.file);
      if (isKnown) continue;
    }
    // A pack's own damage has been reported, with its own remedy.
    const isInPack = dirname(found.file) === paths.packDir && /\.(idx|pack)$/.test(found.file);
    const finding = isInPack
      ? errorAt({ file }, "damaged-pack", `the listed "${found.file}" is damaged`)
      : found;
    context.reportRepairable("multi-pack-index", finding, objectDir);
  }
}

/**
 * Runs a verifier. In a file that is cut short, every later offset and the checksum look wrong, so
 * one finding that names the cause replaces them.
 */
async function verifyIndex(file: string, verify: () => Promise<Finding[]>): Promise<Finding[]> {
  const findings = await findingsOf(file, verify);
  const causes = new Map<string, Finding>();
  const suspects = findings.filter((it) => hasCode(it, "offset-past-end"));
  for (const path of new Set(suspects.map(({ file }) => file))) {
    const { openDecoder } = await import("../inspect/detect.ts");
    using opened = openDecoder(path, {});
    const cut = opened.decoder.faults.find((it) => hasCode(it, "truncated"));
    if (cut !== undefined) causes.set(path, cut);
  }
  return [...causes.values(), ...findings.filter(({ file }) => !causes.has(file))];
}

/**
 * Recomputes a sample of the filters of a graph that is otherwise sound. A sample is enough,
 * because a writer that hashes wrongly does so in every commit.
 */
async function sampleFilters(
  { repo, task }: CheckContext,
  objectDir: string,
): Promise<Finding[]> {
  using graph = openGraphChain(objectDir, repo.objects);
  // Commits are in the order of their IDs, so even steps give a random sample.
  const step = Math.ceil(graph.count / SAMPLE_SIZE);
  const choice = { isSound: () => true, isWanted: (position: number) => position % step === 0 };
  const findings: Finding[] = [];
  try {
    for (const layer of graph.layers) {
      if (!layer.filters?.isUsable) continue;
      const context = { repo, settings: layer.filters.settings, threads: 1, task };
      findings.push(...await checkFilterContent(graph, layer, choice, context));
    }
  } catch (error) {
    // A tree that cannot be read, as in a partial clone, says nothing against the filters.
    if (!(error instanceof GitchunkError)) throw error;
  }
  task.end();
  return findings;
}
