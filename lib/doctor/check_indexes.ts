// Runs the verifiers of the two formats, and words their findings for an operator.
import { graphPaths } from "../commit-graph/format.ts";
import { verifyCommitGraph } from "../commit-graph/verify.ts";
import { errorAt, type Finding } from "../core/finding.ts";
import { dirname } from "../io/paths.ts";
import { midxPaths } from "../midx/paths.ts";
import { verifyMultiPackIndex } from "../midx/verify.ts";
import { type Checkup, findingsOf, REFETCH } from "./checkup.ts";
import { entryFiles } from "./index_listing.ts";

/** What Git writes on purpose, or from commits that nothing can change. No command mends it. */
const INCURABLE = ["date-range", "filter-submodule", "filter-unsigned-char"];

/** Checks the commit-graph and the multi-pack-index of every object directory. */
export async function checkIndexes(checkup: Checkup): Promise<void> {
  checkup.task.end();
  // Alternates come first, so that damage in a shared layer gets its owner's remedy.
  for (const objectDir of checkup.repo.objects.directories.toReversed()) {
    await checkGraph(checkup, objectDir);
    await checkMidx(checkup, objectDir);
  }
}

async function checkGraph(checkup: Checkup, objectDir: string): Promise<void> {
  const [file] = entryFiles(graphPaths(objectDir)), options = { ...checkup.options, objectDir };
  const findings = await verifyIndex(file, () => verifyCommitGraph(checkup.repo, options));
  for (const finding of findings.filter(({ code }) => !INCURABLE.includes(code))) {
    if (finding.code === "unreadable-commit") checkup.report("history", finding, REFETCH);
    else checkup.reportRepairable("commit-graph", reword(finding), objectDir);
  }
}

function reword(finding: Finding): Finding {
  if (finding.code !== "missing-commit") return finding;
  const message = `the graph is stale: ${finding.message}, as happens when commits are pruned`;
  return { ...finding, code: "stale-graph", message };
}

async function checkMidx(checkup: Checkup, objectDir: string): Promise<void> {
  const paths = midxPaths(objectDir), options = { ...checkup.options, objectDir };
  const [file] = entryFiles(paths);
  for (const found of await verifyIndex(file, () => verifyMultiPackIndex(checkup.repo, options))) {
    // A pack's own damage has been reported, with its own remedy.
    const isInPack = dirname(found.file) === paths.packDir && /\.(idx|pack)$/.test(found.file);
    const finding = isInPack
      ? errorAt({ file }, "damaged-pack", `the listed "${found.file}" is damaged`)
      : found;
    checkup.reportRepairable("multi-pack-index", finding, objectDir);
  }
}

/** In a file that is cut short, every later offset and the checksum look wrong. Names the cause. */
async function verifyIndex(file: string, verify: () => Promise<Finding[]>): Promise<Finding[]> {
  const findings = await findingsOf(file, verify), causes = new Map<string, Finding>();
  const suspects = findings.filter(({ code }) => code === "offset-past-end");
  for (const path of new Set(suspects.map(({ file }) => file))) {
    const { openDissection } = await import("./dissect.ts");
    using opened = openDissection(path, {});
    const cut = opened.dissection.faults.find(({ code }) => code === "truncated");
    if (cut !== undefined) causes.set(path, cut);
  }
  return [...causes.values(), ...findings.filter(({ file }) => !causes.has(file))];
}
