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
  const { repo, task } = checkup;
  task.end();
  // Alternates come first, so that damage in a shared layer gets its owner's remedy.
  for (const objectDir of repo.objects.directories.toReversed()) {
    const options = { ...checkup.options, objectDir }, remedy = checkup.repairCommand(objectDir);
    const [graph] = entryFiles(graphPaths(objectDir)), midx = midxPaths(objectDir);
    for (const finding of await findingsOf(graph, () => verifyCommitGraph(repo, options))) {
      if (finding.code === "unreadable-commit") checkup.report("history", finding, REFETCH);
      else if (!INCURABLE.includes(finding.code)) {
        checkup.report("commit-graph", reword(finding), remedy);
      }
    }
    const [index] = entryFiles(midx);
    for (const finding of await findingsOf(index, () => verifyMultiPackIndex(repo, options))) {
      const isInPack = dirname(finding.file) === midx.packDir && /\.(idx|pack)$/.test(finding.file);
      checkup.report("multi-pack-index", isInPack ? listsDamage(index, finding) : finding, remedy);
    }
  }
}

function reword(finding: Finding): Finding {
  if (finding.code !== "missing-commit") return finding;
  const message = `the graph is stale: ${finding.message}, as happens when commits are pruned`;
  return { ...finding, code: "stale-graph", message };
}

/** The pack's own damage has been reported, with its own remedy. */
function listsDamage(index: string, { file }: Finding): Finding {
  return errorAt({ file: index }, "damaged-pack", `the listed "${file}" is damaged`);
}
