import assert from "node:assert/strict";
import { join } from "node:path";
import { diagnose, openRepository, repair } from "../../mod.ts";
import { gitchunk } from "../support/cli.ts";
import { git, initRepository } from "../support/git.ts";
import { addRandomCommits } from "../support/history.ts";
import { seededRandom } from "../support/random.ts";
import { filesUnder, overwrite, scratchDir } from "../support/scratch.ts";

export const GRAPH = "objects/info/commit-graph";
export const MIDX = "objects/pack/multi-pack-index";
export const GRAPH_CHAIN = "objects/info/commit-graphs/commit-graph-chain";

/** A scratch repository of two packs. `between` runs when it has just the first. */
export function site({ hash = "sha1", between = () => {} } = {}) {
  const scratch = scratchDir();
  const path = initRepository(scratch.path, { hash });
  const random = seededRandom(11);
  const within = async (job, options) => {
    using repo = await openRepository(path);
    return await job(repo, options);
  };
  const it = {
    ...scratch,
    within,
    git: (...args) => git(path, args),
    cli: (...args) => gitchunk(path, args),
    addCommits: (count) => addRandomCommits(path, random, count),
    /** The full paths of the files whose relative paths match, in order. */
    find: (pattern) =>
      Object.keys(filesUnder(path)).filter((name) => pattern.test(name)).sort()
        .map((name) => join(path, name)),
    diagnose: (options) => within(diagnose, options),
    repair: (options) => within(repair, options),
  };
  it.addCommits(30);
  [it.firstPack] = it.find(/\.pack$/);
  Deno.utimeSync(it.firstPack, 1e9, 1e9);
  between(it);
  it.addCommits(10);
  it.secondPack = it.find(/\.pack$/).find((pack) => pack !== it.firstPack);
  return it;
}

/** Like `site`, with a graph, filters, a multi-pack-index and its bitmap, all written by Git. */
export function indexedSite(options) {
  const it = site(options);
  it.git("commit-graph", "write", "--reachable", "--changed-paths");
  it.git("multi-pack-index", "write", "--bitmap");
  return it;
}

/** Like `site`, with a chain of two graph layers that Git wrote. */
export function chainedSite() {
  const write = (it) =>
    it.git("commit-graph", "write", "--reachable", "--split=no-merge", "--changed-paths");
  const it = site({ between: write });
  write(it);
  const checksums = Deno.readTextFileSync(it.at(GRAPH_CHAIN)).trim().split("\n");
  it.layers = checksums.map((checksum) =>
    it.at(`objects/info/commit-graphs/graph-${checksum}.graph`)
  );
  return it;
}

/** Replaces a file with what `change` makes of its bytes. */
export function rewrite(path, change) {
  overwrite(path, change(Deno.readFileSync(path)));
}

/** The one finding with a code. */
export function only(code, { findings }) {
  const matches = findings.filter((finding) => finding.code === code);
  assert.equal(matches.length, 1, `expected one ${code} in ${JSON.stringify(findings, null, 1)}`);
  return matches[0];
}
