import assert from "node:assert/strict";
import { basename, join } from "node:path";
import { MAX_OPEN_FILES } from "../../lib/core/limits.ts";
import { FilePool } from "../../lib/io/file_source.ts";
import { openLayerSource } from "../../lib/layers/open.ts";
import * as api from "../../mod.ts";
import { open } from "../history/support.ts";
import { cliArguments } from "../support/cli.ts";
import { git, initRepository, run } from "../support/git.ts";
import { commitText, treeBytes } from "../support/raw_objects.ts";
import { scratchDir } from "../support/scratch.ts";
import { PackBuilder, setRef } from "../limits/support.ts";

/** A header has one byte for the number of layers below. */
const LAYERS = 260;

/** Each layer with a bitmap reads all those below. `GITCHUNK_PACKS_PER_LAYER=1` makes a long run. */
const PACKS_PER_LAYER = Number(Deno.env.get("GITCHUNK_PACKS_PER_LAYER") ?? 4);

/** Runs the command line with 64 file descriptors, and gives its output. It must not complain. */
function withFewFiles(path, line) {
  const command = [Deno.execPath(), ...cliArguments(path), ...line.split(" ")];
  const shell = ["-c", 'ulimit -n 64 && exec "$@"', "sh", ...command];
  const { code, stdout, stderr } = run("sh", shell, { cwd: path });
  assert.deepEqual({ code, stderr }, { code: 0, stderr: "" }, `${line}: ${stdout.slice(-2000)}`);
  return stdout.trimEnd();
}

Deno.test("chains may have more layers than there are file descriptors", {
  ignore: Deno.build.os === "windows",
}, async () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("repo"));
  using repo = await open(path);
  let parents = [];
  for (let layer = 0; layer < LAYERS; layer++) {
    const pack = new PackBuilder();
    const tree = pack.add(
      "tree",
      treeBytes([["100644", `f${layer % 7}`, pack.add("blob", `${layer}`)]]),
    );
    parents = [pack.add("commit", commitText(tree, parents))];
    const name = `${basename(pack.writeTo(path))}.pack`;
    setRef(path, "refs/heads/main", parents[0]);
    // Git is quicker at the many lower layers. The last few are ours, on both sides of 255.
    if (layer < LAYERS - 8) {
      git(path, ["commit-graph", "write", "--reachable", "--split=no-merge", "--changed-paths"]);
    } else {
      await api.writeCommitGraph(repo, { from: { packs: [name] }, split: "no-merge" });
    }
    if ((layer + 1) % PACKS_PER_LAYER !== 0) continue;
    await api.writeMultiPackIndex(repo, { incremental: true, bitmap: true });
  }
  const chains = [
    "objects/info/commit-graphs/commit-graph-chain",
    "objects/pack/multi-pack-index.d/multi-pack-index-chain",
  ];
  const layersOf = (chain) => Deno.readTextFileSync(join(path, chain)).trim().split("\n").length;
  assert.deepEqual(chains.map(layersOf), [LAYERS, LAYERS / PACKS_PER_LAYER]);
  const unindexed = ["-c", "core.commitGraph=false", "-c", "core.multiPackIndex=false"];
  const queries = [
    "rev-list main -- f3",
    "merge-base main main~200",
    "rev-list --objects --count --use-bitmap-index main",
  ];
  for (const line of queries) {
    assert.equal(withFewFiles(path, line), git(path, [...unindexed, ...line.split(" ")]));
  }
  const jobs = [
    "last-modified -r",
    "ahead-behind main~100",
    "doctor --deep",
    "inspect",
    "multi-pack-index write --bitmap",
    "commit-graph write --reachable --split=replace",
  ];
  for (const line of jobs) withFewFiles(path, line);
  assert.equal(layersOf(chains[0]), 1);
  git(path, ["fsck"]);
});

Deno.test("large layers take turns at being open, and stay closed once they are", () => {
  using scratch = scratchDir();
  const pool = new FilePool();
  const sources = Array.from({ length: 2 * MAX_OPEN_FILES }, (_, index) => {
    Deno.writeFileSync(scratch.at(`${index}`), new Uint8Array(2 ** 17).fill(index));
    return openLayerSource(scratch.at(`${index}`), pool);
  });
  const byte = new Uint8Array(1);
  Deno.removeSync(scratch.at("0"));
  assert.throws(() => sources[0].readAt(byte, 0), { code: "not-found" });
  for (let index = 1; index < sources.length; index++) {
    sources[index].readAt(byte, 2 ** 16);
    assert.equal(byte[0], index);
  }
  for (const source of sources) source.close();
  assert.throws(() => sources[1].readAt(byte, 0), /closed/);
});
