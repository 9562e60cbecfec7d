// Jobs that replace and remove files, checked against recordings of Git 2.55. They run on every
// system as it is, and on Linux under Windows's rules too.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { deflateSync } from "node:zlib";
import * as gitchunk from "../../mod.ts";
import { FORMAT } from "../chunk/fixtures.ts";
import { filesUnder, ROOT, scratchDir } from "../support/scratch.ts";
import { ANSWERS, makeReadOnly, openSample, recorded } from "./support.ts";

const REACHABLE = { from: "reachable" };

async function assertSound({ repo, names }) {
  const { findings } = await gitchunk.diagnose(repo);
  assert.deepEqual(findings.filter(({ severity }) => severity === "error"), []);
  assert.deepEqual(names("objects").filter((name) => /\.lock$|tmp_/.test(name)), []);
  const objects = await Array.fromAsync(gitchunk.listObjects(repo, ["--all"]));
  assert.equal(String(objects.length), ANSWERS["rev-list --all --objects --count"]);
}

/** The files of a MIDX. Bitmaps do not have Git's bytes, so just their names count. */
function midxFiles(folder) {
  return Object.fromEntries(
    Object.entries(filesUnder(folder)).filter(([name]) => name.startsWith("multi"))
      .map(([name, bytes]) => [name, name.endsWith(".bitmap") || bytes]),
  );
}

function assertMidxIs(name, it) {
  const expected = join(ROOT, "testdata/midx.expected", name);
  assert.deepEqual(midxFiles(it.at("objects/pack")), midxFiles(expected));
}

function entriesOf(handle) {
  return Array.from({ length: handle.count }, (_, position) => handle.at(position));
}

export const SCENARIOS = {
  async "a commit-graph is written twice over Git's, on two threads"() {
    using it = await openSample({ config: ["commitGraph.changedPathsVersion=2"] });
    for (let round = 0; round < 2; round++) {
      await gitchunk.writeCommitGraph(it.repo, { ...REACHABLE, changedPaths: true, threads: 2 });
      const expected = recorded("graphs.expected/filters-v2/commit-graph");
      assert.deepEqual(Deno.readFileSync(it.graphPath), expected);
      await assertSound(it);
      makeReadOnly(it.at("objects"));
    }
  },

  async "a commit-graph goes through every split form and back"() {
    using it = await openSample({ indexed: false });
    const [oldest, older] = ANSWERS["rev-list main -- docs/guide"].split("\n").reverse();
    const steps = [
      [{ from: { commits: [oldest] } }, 0],
      [{ from: { commits: [older] }, split: "no-merge" }, 2],
      [{ ...REACHABLE, split: true }, 1],
      [{ ...REACHABLE, split: "replace" }, 1],
      [{ ...REACHABLE, split: "replace" }, 1],
      [REACHABLE, 0],
    ];
    for (const [options, layers] of steps) {
      await gitchunk.writeCommitGraph(it.repo, options);
      const names = it.names("objects/info");
      assert.equal(names.filter((name) => name.endsWith(".graph")).length, layers);
      assert.equal(names.includes("commit-graph"), layers === 0);
      await assertSound(it);
      makeReadOnly(it.at("objects"));
    }
    assert.deepEqual(Deno.readFileSync(it.graphPath), recorded("sample.expected/commit-graph"));
  },

  async "a MIDX is written twice over Git's, while the repository reads through it"() {
    using it = await openSample();
    for (let round = 0; round < 2; round++) {
      await assertSound(it);
      await gitchunk.writeMultiPackIndex(it.repo, { bitmap: true, rebuild: true, threads: 2 });
      assertMidxIs("single", it);
      makeReadOnly(it.at("objects"));
    }
    await assertSound(it);
  },

  async "a MIDX chain is grown, compacted twice and made a single file"() {
    using it = await openSample({ indexed: false });
    const chained = { incremental: true, bitmap: true };
    const chainFile = it.at("objects/pack/multi-pack-index.d/multi-pack-index-chain");
    async function compactLowest() {
      const [from, to] = Deno.readTextFileSync(chainFile).split("\n");
      await gitchunk.compactMultiPackIndex(it.repo, { ...chained, from, to });
    }
    for (const pack of it.packs) {
      await gitchunk.writeMultiPackIndex(it.repo, { ...chained, packs: [pack] });
      makeReadOnly(it.at("objects"));
    }
    assertMidxIs("chain", it);
    await compactLowest();
    assertMidxIs("compacted", it);
    await compactLowest();
    await assertSound(it);
    await gitchunk.writeMultiPackIndex(it.repo, { bitmap: true, rebuild: true });
    assertMidxIs("single", it);
  },

  async "a single MIDX becomes the base of a chain"() {
    using it = await openSample({ indexed: false });
    await gitchunk.writeMultiPackIndex(it.repo, { bitmap: true, packs: it.packs.slice(0, 2) });
    makeReadOnly(it.at("objects"));
    await gitchunk.writeMultiPackIndex(it.repo, { bitmap: true, incremental: true });
    const names = it.names("objects/pack");
    assert.equal(names.filter((name) => name.endsWith(".midx")).length, 2);
    assert.ok(!names.includes("multi-pack-index"));
    await assertSound(it);
  },

  async "repack and expire delete packs that the repository has open"() {
    using it = await openSample();
    await assertSound(it);
    const { created } = await gitchunk.repackPacks(it.repo, { batchSize: 0 });
    const { packs } = await gitchunk.expirePacks(it.repo);
    assert.equal(packs.length, it.packs.length);
    const stem = created.match(/pack-\w+/)[0];
    const others = it.names("objects/pack").filter((name) => !name.startsWith(stem));
    assert.deepEqual(others, ["multi-pack-index"]);
    await assertSound(it);
  },

  async "maintenance deletes read-only loose objects, and packs that are open"() {
    using it = await openSample();
    const loose = Buffer.from("blob 5\0loose");
    const id = createHash("sha1").update(loose).digest("hex");
    Deno.mkdirSync(it.at(`objects/${id.slice(0, 2)}`));
    Deno.writeFileSync(it.at(`objects/${id.slice(0, 2)}/${id.slice(2)}`), deflateSync(loose));
    makeReadOnly(it.at("objects"));
    await assertSound(it);
    const actions = [];
    for (let run = 0; run < 2; run++) {
      const { steps, problems } = await gitchunk.runMaintenance(it.repo);
      assert.deepEqual(problems, []);
      actions.push(...steps.map(({ action }) => action));
    }
    assert.ok(actions.includes("delete-loose-objects") && actions.includes("expire-packs"));
    assert.deepEqual(it.names(`objects/${id.slice(0, 2)}`), []);
    await assertSound(it);
  },

  async "repair removes locks, and replaces damaged files that are read-only"() {
    using it = await openSample();
    for (const path of [it.graphPath, it.midxPath]) {
      const bytes = Deno.readFileSync(path);
      bytes[bytes.length - 1] ^= 1;
      Deno.chmodSync(path, 0o644);
      Deno.writeFileSync(path, bytes);
      Deno.writeTextFileSync(`${path}.lock`, "");
    }
    makeReadOnly(it.at("objects"));
    using repo = await gitchunk.openRepository(it.path);
    const { steps } = await gitchunk.repair(repo, { removeLocks: true });
    assert.deepEqual(steps.filter(({ failure }) => failure), []);
    assert.deepEqual(Deno.readFileSync(it.graphPath), recorded("sample.expected/commit-graph"));
    await assertSound(it);
  },

  async "open handles go on reading the files that were replaced under them"() {
    for (const isChain of [false, true]) {
      using it = await openSample({ indexed: !isChain });
      if (isChain) {
        await gitchunk.writeCommitGraph(it.repo, { ...REACHABLE, split: true });
        await gitchunk.writeMultiPackIndex(it.repo, { incremental: true });
      }
      // Handles read on demand, so those under test are left untouched until after the writes.
      using handles = new DisposableStack();
      const open = async () => [
        handles.use(await gitchunk.openCommitGraph(it.repo)),
        handles.use(await gitchunk.openMultiPackIndex(it.repo)),
      ];
      const before = (await open()).map(entriesOf);
      const untouched = await open();
      const oldest = ANSWERS["rev-list main -- docs/guide"].split("\n").at(-1);
      await gitchunk.writeCommitGraph(it.repo, { from: { commits: [oldest] } });
      await gitchunk.writeMultiPackIndex(it.repo, { packs: it.packs.slice(2), rebuild: true });
      assert.deepEqual(untouched.map(entriesOf), before);
      (await open()).forEach(({ count }, index) => assert.ok(count < before[index].length));
    }
  },

  async "a chunk file is spooled, and written over one that is read-only and open"() {
    using scratch = scratchDir();
    const path = scratch.at("file");
    const write = (byte) =>
      gitchunk.writeChunkFile(FORMAT, path, {
        chunks: [{ id: "KEYS", data: [Uint8Array.of(0, byte)] }],
        spoolDirectory: scratch.path,
      });
    await write(1);
    makeReadOnly(scratch.path);
    using old = await gitchunk.openChunkFile(FORMAT, path);
    await write(2);
    using fresh = await gitchunk.openChunkFile(FORMAT, path);
    assert.deepEqual([...await old.chunk("KEYS").bytes(), ...await fresh.chunk("KEYS").bytes()], [
      0,
      1,
      0,
      2,
    ]);
    assert.deepEqual(Object.keys(filesUnder(scratch.path)), ["file"]);
  },
};
