import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { diffChunkFiles, inspect, inspectChunk, writeMultiPackIndex } from "../../../mod.ts";
import { cliArguments, gitchunk } from "../../support/cli.ts";
import { chunksOf, damageChunkFile, flipBit } from "../../support/damage.ts";
import { gitLines, initRepository, run } from "../../support/git.ts";
import { ROOT, scratchDir } from "../../support/scratch.ts";
import {
  chainedSite,
  GRAPH,
  GRAPH_CHAIN,
  indexedSite,
  MIDX,
  only,
  rewrite,
  site,
} from "../support.ts";

async function rowsOf(path, id) {
  using chunk = await inspectChunk(path, id);
  return [...chunk.rows()].map(({ fields }) => fields);
}

for (const hash of ["sha1", "sha256"]) {
  Deno.test(`inspect() tells of ${hash} indexes what Git tells of the objects`, async () => {
    using it = indexedSite({ hash });
    const count = (...args) => Number(it.git("rev-list", "--all", "--count", ...args));
    const objects = gitLines(it.path, ["cat-file", "--batch-all-objects", "--batch-check"]);
    const [graph, midx, bitmap] = await it.within(inspect);
    for (const file of [graph, midx, bitmap]) {
      assert.deepEqual([file.hash, file.checksum.isValid, file.findings], [hash, true, []]);
    }
    const { commits, roots, merges, octopuses, filters } = graph.statistics;
    assert.deepEqual(
      [commits, roots, merges, octopuses, filters.present],
      [count(), count("--max-parents=0"), count("--merges"), count("--min-parents=3"), count()],
    );
    const table = Object.entries(chunksOf(Deno.readFileSync(graph.path)));
    assert.deepEqual(
      graph.chunks.map(({ id, offset, size }) => [id, offset, size]),
      table.map(([id, { offset, size }]) => [id, offset, size]),
    );
    assert.equal(
      midx.statistics.packs.reduce((sum, pack) => sum + pack.objects, 0),
      objects.length,
    );
    assert.ok(it.firstPack.endsWith(midx.statistics.preferredPack.replace(/idx$/, "pack")));
    assert.equal(bitmap.header.owner, midx.checksum.stored);
    for (const [types, found] of Object.entries(bitmap.statistics.objects)) {
      assert.equal(
        found,
        objects.filter((line) => line.includes(` ${types.slice(0, -1)} `)).length,
      );
    }
  });
}

Deno.test("inspectChunk() decodes commits across a chain, and places, as Git has them", async () => {
  using it = chainedSite();
  const rows = [...await rowsOf(it.layers[0], "CDAT"), ...await rowsOf(it.layers[1], "CDAT")];
  assert.deepEqual(
    rows.map(({ commit, tree, date, parents }) => `${commit} ${tree} ${date} ${parents.join(" ")}`)
      .sort(),
    gitLines(it.path, ["log", "--all", "--format=%H %T %ct %P"]).sort(),
  );
  it.git("multi-pack-index", "write");
  const places = it.find(/\.idx$/).flatMap((path) =>
    gitLines(it.path, ["show-index"], { stdin: Deno.readFileSync(path) })
      .map((line) => `${path.split("/").at(-1)} ${line.split(" ", 2).join(" ")}`)
  );
  for (const { pack, packOffset, object } of await rowsOf(it.at(MIDX), "OOFF")) {
    assert.ok(places.includes(`${pack} ${packOffset} ${object}`));
  }
});

Deno.test("inspect() follows both kinds of chain, and names a missing layer", async () => {
  using it = chainedSite();
  const firstIndex = it.firstPack.split("/").at(-1).replace(/pack$/, "idx");
  await it.within(writeMultiPackIndex, { incremental: true, bitmap: true, packs: [firstIndex] });
  await it.within(writeMultiPackIndex, { incremental: true, bitmap: true });
  const files = await it.within(inspect);
  assert.deepEqual(files.flatMap(({ findings }) => findings), []);
  assert.deepEqual(files.map(({ format }) => format), [
    ...["commit-graph chain", "commit-graph", "commit-graph"],
    ...["multi-pack-index chain", "multi-pack-index", "multi-pack-index", "bitmap", "bitmap"],
  ]);
  rewrite(it.at(GRAPH_CHAIN), (bytes) => Uint8Array.of(...bytes.slice(41), ...bytes.slice(0, 41)));
  const [reordered] = await inspect(it.at(GRAPH_CHAIN));
  assert.deepEqual(reordered.findings.map(({ code }) => code), ["base-count", "base-count"]);
  Deno.removeSync(it.layers[0]);
  const [chain, top] = await inspect(it.at(GRAPH_CHAIN));
  assert.ok(only("missing-layer", chain).message.includes(it.layers[0]));
  assert.deepEqual([top.path, top.findings], [it.layers[1], []]);
});

Deno.test("inspect() shows what is left of a damaged file, and points at the byte", async () => {
  using it = indexedSite();
  const path = it.at(GRAPH);
  const sound = Deno.readFileSync(path);
  const chunks = chunksOf(sound);
  const { CDAT } = chunks;
  const cases = [
    ["signature", 0, (bytes) => bytes.with(0, 88)],
    ["missing-terminator", 8 + 2 * 12, (bytes) => bytes.with(6, 2)],
    ["offset-past-end", CDAT.row + 4, (bytes) => bytes.with(CDAT.row + 5, 1)],
    ["parent-range", CDAT.offset + 56, (bytes) => bytes.with(CDAT.offset + 56, 0x60)],
    ["truncated", CDAT.offset + 40, (bytes) => bytes.slice(0, CDAT.offset + 40)],
  ];
  for (const [code, offset, change] of cases) {
    rewrite(path, () => change(sound));
    const [file] = await inspect(path);
    assert.deepEqual([file.findings[0].code, file.excerpt.faultAt], [code, offset]);
    assert.deepEqual(file.chunks.map(({ id }) => id), Object.keys(chunks));
    assert.equal(
      (await rowsOf(path, "OIDL"))[0].id,
      gitLines(it.path, ["-c", "core.commitGraph=false", "rev-list", "--all"]).sort()[0],
    );
  }
  const { code, stdout } = it.cli("inspect", GRAPH);
  assert.equal(code, 1);
  assert.match(stdout, /✗ truncated at chunk CDAT[^]*\^\^ the file ends/);
});

Deno.test("a bitmap's marker that counts too many words gives no row past its set", async () => {
  using it = indexedSite();
  const [path] = it.find(/\.bitmap$/);
  rewrite(path, (bytes) => bytes.with(40, 0x7f));
  using chunk = await inspectChunk(path, "commits");
  const [{ offset, size }] = chunk.rows();
  assert.ok(offset + size <= chunk.offset + chunk.size);
});

Deno.test("inspect() finds the table of a format that it does not know, and refuses the rest", async () => {
  using it = indexedSite();
  const sound = Deno.readFileSync(it.at(MIDX));
  Deno.writeFileSync(it.at("other"), sound.with(0, 88));
  const [file] = await inspect(it.at("other"));
  assert.deepEqual([file.format, ...file.chunks.map(({ id }) => id)], [
    "unknown",
    ...Object.keys(chunksOf(sound)),
  ]);
  await assert.rejects(inspect(it.firstPack), { code: "unknown-format", message: /"PACK"/ });
  await assert.rejects(inspectChunk(it.at(MIDX), "CDAT"), { code: "unknown-chunk" });
});

Deno.test("diffChunkFiles() names the first chunk and record that differ", async () => {
  using it = indexedSite();
  const copy = it.at("copy.graph");
  Deno.copyFileSync(it.at(GRAPH), copy);
  assert.equal(it.cli("inspect", "--diff", GRAPH, copy).code, 0);
  damageChunkFile(copy, (view, { CDAT, BDAT }) => {
    view.setUint32(CDAT.offset + 7 * 36 + 32, 5);
    view.setUint32(BDAT.offset, 2);
  });
  const { chunks: [first, second] } = await diffChunkFiles(it.at(GRAPH), copy);
  assert.deepEqual([first.id, first.records[1].index, first.records[1].fields.date], [
    "CDAT",
    7,
    5,
  ]);
  assert.deepEqual(second.records.map(({ fields }) => fields.version), [1, 2]);
  const { code, stdout } = it.cli("inspect", "--diff", GRAPH, copy);
  assert.equal(code, 1);
  assert.match(stdout, /First difference: chunk CDAT, record 7/);

  Deno.copyFileSync(it.at(GRAPH), copy);
  flipBit(copy, -1);
  assert.deepEqual(await diffChunkFiles(it.at(GRAPH), copy), {
    same: false,
    offset: Deno.statSync(copy).size - 1,
    header: {},
    chunks: [],
  });
});

Deno.test("the command needs just the one file, and gives JSON and raw bytes", () => {
  using scratch = scratchDir();
  const path = `${ROOT}testdata/sample.expected/commit-graph`;
  const bytes = Deno.readFileSync(path);
  const cli = (...args) =>
    gitchunk(scratch.path, ["inspect", ...args, path], {
      permissions: [`--allow-read=${path},${scratch.path}`],
    });
  const { OIDL } = chunksOf(bytes);
  const ids = bytes.subarray(OIDL.offset, OIDL.offset + OIDL.size);
  assert.deepEqual(cli("--chunk", "OIDL", "--raw").bytes, ids);
  const rows = JSON.parse(cli("--chunk=OIDL", "--json").stdout);
  assert.equal(rows.map(({ fields }) => fields.id).join(""), Buffer.from(ids).toString("hex"));
  assert.equal(JSON.parse(cli("--json").stdout).files[0].statistics.commits, rows.length);
  assert.match(cli().stdout, /OIDL +object IDs +\d+ +2,000 +100 +[\d.]+% █/);
  assert.equal(cli("--raw").code, 129);
});

Deno.test("the command needs no access to the work tree", () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("r"), { bare: false });
  const { code, stdout } = gitchunk(path, ["inspect"], { permissions: ["--allow-read=.git"] });
  assert.equal(code, 0);
  assert.match(stdout, /has no commit-graph/);
});

Deno.test({
  name: "the command ends quietly on a closed pipe",
  ignore: Deno.build.os === "windows",
  fn() {
    using it = site();
    it.addCommits(1500);
    it.git("commit-graph", "write", "--reachable");
    const args = [...cliArguments(it.path), "inspect", "--chunk", "CDAT"];
    const { stdout, stderr } = run("sh", ["-c", '"$@" | head -1', "sh", Deno.execPath(), ...args], {
      cwd: it.path,
    });
    assert.match(stdout, /commit +tree +level +date +parents\n$/);
    assert.equal(stderr, "");
  },
});

Deno.test("inspect --chunk prints the rows of a damaged file, and says that it is damaged", () => {
  using it = indexedSite();
  const sound = it.cli("inspect", "--chunk=OIDL", GRAPH);
  assert.deepEqual([sound.code, sound.stderr], [0, ""]);
  rewrite(it.at(GRAPH), (bytes) => bytes.slice(0, chunksOf(bytes).CDAT.offset + 10));
  assert.throws(() => it.git("commit-graph", "verify"));
  const cut = it.cli("inspect", "--chunk=OIDL", GRAPH);
  assert.deepEqual([cut.code, cut.stdout], [1, sound.stdout]);
  assert.match(cut.stderr, /chunk "CDAT".*\[truncated\]/);
  assert.equal(it.cli("inspect", "--chunk=CDAT", "--raw").code, 1);
});
