// Inputs past each limit of docs/limits.md, given to every command that could meet them.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { basename, join } from "node:path";
import { deflateSync } from "node:zlib";
import * as limits from "../../lib/core/limits.ts";
import * as api from "../../mod.ts";
import {
  chainedSite,
  GRAPH,
  GRAPH_CHAIN,
  indexedSite,
  MIDX,
  rewrite,
  site,
} from "../doctor/support.ts";
import { guardAllocations } from "../fuzz/harness.ts";
import { damageChunkFile } from "../support/damage.ts";
import { initRepository } from "../support/git.ts";
import {
  commitText,
  deltaBytes,
  idOf,
  treeBytes,
  writeLoose,
  writePack,
} from "../support/raw_objects.ts";
import { filesUnder, overwrite, scratchDir } from "../support/scratch.ts";

const [A, B] = ["a", "b"].map((digit) => digit.repeat(40));
const EMPTY_TREE = idOf("tree", "");

const COMMIT_READERS = {
  "graph of the refs": (repo) => api.writeCommitGraph(repo, { from: "reachable" }),
  "split graph": (repo) => api.writeCommitGraph(repo, { from: "reachable", split: true }),
  "rev-list": (repo) => api.countCommits(repo, ["main"]),
  "ahead-behind": (repo) => api.aheadBehind(repo, "other"),
  "merge-base": (repo) => api.mergeBases(repo, ["main", "other"]),
};
const TREE_READERS = {
  "filters": (repo) => api.writeCommitGraph(repo, { from: "reachable", changedPaths: true }),
  "last-modified": (repo) => api.lastModified(repo),
  "file history": (repo) => api.countCommits(repo, ["main"], { paths: ["d"] }),
  "rev-list --objects": (repo) => api.countObjects(repo, ["main"]),
  "bitmap": (repo) => api.writeMultiPackIndex(repo, { bitmap: true }),
};

/** A repository whose `main` is what `build` gives, with an unrelated branch `other`. */
function crafted(build) {
  const scratch = scratchDir();
  const path = initRepository(scratch.path);
  const other = commitText(EMPTY_TREE, [], "Other");
  writePack(path, [whole("commit", other), whole("tree", "")]);
  Deno.writeTextFileSync(join(path, "refs/heads/other"), `${idOf("commit", other)}\n`);
  Deno.writeTextFileSync(join(path, "refs/heads/main"), `${build(path)}\n`);
  return scratch;
}

function whole(type, content, id = idOf(type, content)) {
  return {
    id,
    type,
    data: typeof content === "string" ? new TextEncoder().encode(content) : content,
  };
}

/** Expects a typed error from each command, with no large allocation and no file changed. */
async function assertRefused({ path }, commands, message) {
  const before = filesUnder(path);
  for (const [name, command] of Object.entries(commands)) {
    using repo = await api.openRepository(path);
    using _guard = guardAllocations();
    const error = await command(repo).then((result) => result, (error) => error);
    assert.ok(
      error instanceof api.GitchunkError,
      `${name}: ${error.stack ?? JSON.stringify(error)}`,
    );
    assert.match(error.message, message, `${name}: ${error.message}`);
  }
  assert.deepEqual(filesUnder(path), before);
}

/** A pack in which the commit `A` is the last of a chain of deltas. */
function deltaChain(depth) {
  const base = whole("commit", commitText(EMPTY_TREE));
  const size = base.data.length;
  const data = deltaBytes(size, size, [0x90, size]);
  const deltas = Array.from({ length: depth }, (_, base) => (
    { id: base === depth - 1 ? A : idOf("blob", `${base}`), type: "offsetDelta", base, data }
  ));
  return crafted((path) => writePack(path, [base, ...deltas]) && A);
}

function nestedTrees(depth) {
  return crafted((path) => {
    const entries = [whole("blob", "")];
    for (let level = 0; level <= depth; level++) {
      entries.push(
        whole("tree", treeBytes([[level ? "40000" : "100644", "d", entries.at(-1).id]])),
      );
    }
    entries.push(whole("commit", commitText(entries.at(-1).id)));
    return writePack(path, entries) && entries.at(-1).id;
  });
}

Deno.test("an object above the size limit is refused before it is allocated", async () => {
  const size = limits.MAX_OBJECT_SIZE + 1;
  const padding = randomBytes(2 ** 20);
  const base = whole("commit", commitText(EMPTY_TREE, [], "x".repeat(2 ** 20)));
  const builders = [
    (path) => writePack(path, [{ ...whole("commit", padding, A), size }]),
    (path) =>
      writePack(path, [base, {
        id: A,
        type: "offsetDelta",
        base: 0,
        data: deltaBytes(base.data.length, size, padding.subarray(0, 4096)),
      }]),
    (path) => {
      writeLoose(path, "commit", "", A);
      const header = new TextEncoder().encode(`commit ${size}\0`);
      overwrite(
        join(path, "objects/aa", A.slice(2)),
        deflateSync(new Uint8Array([...header, ...padding])),
      );
    },
  ];
  for (const build of builders) {
    using repository = crafted((path) => (build(path), A));
    await assertRefused(repository, COMMIT_READERS, /above the limit of 1073741824/);
  }
});

Deno.test("deltas are followed up to their limit, and no further or in a cycle", async () => {
  using deepest = deltaChain(limits.MAX_DELTA_DEPTH);
  using repo = await api.openRepository(deepest.path);
  assert.equal((await api.countCommits(repo, ["main"])).count, 1);
  using tooDeep = deltaChain(limits.MAX_DELTA_DEPTH + 1);
  await assertRefused(tooDeep, COMMIT_READERS, /longer than the limit of 10000/);

  const data = deltaBytes(1, 1, [0x90, 1]);
  using cycle = crafted((path) =>
    writePack(path, [{ id: A, type: "refDelta", base: 1, data }, {
      id: B,
      type: "refDelta",
      base: 0,
      data,
    }]) && A
  );
  await assertRefused(
    cycle,
    { ...COMMIT_READERS, ...TREE_READERS, packs: api.writeCommitGraph },
    /cycle/,
  );
  using indexed = await api.openRepository(cycle.path);
  await api.writeMultiPackIndex(indexed);
  await assertRefused(cycle, { repack: api.repackPacks }, /cycle/);
});

Deno.test("trees are followed up to their limit, and no further or in a cycle", async () => {
  using deepest = nestedTrees(limits.MAX_TREE_DEPTH - 1);
  using repo = await api.openRepository(deepest.path);
  for (const command of Object.values(TREE_READERS)) await command(repo);
  using tooDeep = nestedTrees(limits.MAX_TREE_DEPTH + 1);
  // A bitmap's walk visits each tree once, so it needs no limit.
  const { bitmap: _, ...limited } = TREE_READERS;
  await assertRefused(tooDeep, limited, /2048/);
  using cycle = crafted((path) =>
    writePack(path, [
      whole("tree", treeBytes([["40000", "d", B]]), B),
      whole("commit", commitText(B), A),
    ]) && A
  );
  delete limited["rev-list --objects"];
  await assertRefused(cycle, limited, /2048/);
});

Deno.test("a few trees that spell out 2^40 paths keep no walk busy", async () => {
  for (const [leaf, changes] of [["", 0], [treeBytes([["100644", "d", idOf("blob", "")]]), 1]]) {
    using bomb = crafted((path) => {
      const entries = [whole("blob", ""), whole("tree", leaf)];
      for (let level = 0; level < 40; level++) {
        entries.push(
          whole("tree", treeBytes(["d", "e"].map((name) => ["40000", name, entries.at(-1).id]))),
        );
      }
      return writePack(path, [...entries, whole("commit", commitText(entries.at(-1).id), A)]) && A;
    });
    using repo = await api.openRepository(bomb.path);
    assert.equal((await TREE_READERS["file history"](repo)).count, changes);
    assert.equal((await TREE_READERS["rev-list --objects"](repo)).count, 42 + changes);
    await assert.rejects(api.lastModified(repo), { code: "limit" });
    await TREE_READERS.filters(repo);
    await TREE_READERS.bitmap(repo);
  }
});

Deno.test("a cycle of parents or of tags ends in an error", async () => {
  using parents = crafted((path) =>
    writePack(
      path,
      [[A, B], [B, A]].map(([id, parent]) => whole("commit", commitText(EMPTY_TREE, [parent]), id)),
    ) && A
  );
  await assertRefused(
    parents,
    { ...COMMIT_READERS, bitmap: TREE_READERS.bitmap },
    /cycle|own ancestor/,
  );
  using tags = crafted((path) => writeLoose(path, "tag", `object ${A}\ntype tag\ntag loop\n\n`, A));
  const { "rev-list": revList } = COMMIT_READERS;
  await assertRefused(tags, { revList, bitmap: TREE_READERS.bitmap }, /1000/);
});

Deno.test("includes and alternates are followed up to their limits", async () => {
  using it = site();
  const link = (level, file, text) => {
    Deno.mkdirSync(it.at(`level${level}/info`), { recursive: true });
    Deno.writeTextFileSync(it.at(level === 0 ? file[0] : `level${level}/${file[1]}`), text, {
      append: true,
    });
  };
  const warnings = [];
  const open = () => api.openRepository(it.path, { onWarning: (text) => warnings.push(text) });
  const include = (level) =>
    link(level, ["config", "config"], `[include]\npath = ${it.at(`level${level + 1}/config`)}\n`);
  const borrow = (level) =>
    link(level, ["objects/info/alternates", "info/alternates"], `${it.at(`level${level + 1}`)}\n`);
  for (let level = 0; level <= limits.MAX_INCLUDE_DEPTH; level++) include(level);
  for (let level = 0; level < limits.MAX_ALTERNATE_DEPTH; level++) borrow(level);
  (await open()).close();
  assert.deepEqual(warnings, []);
  borrow(limits.MAX_ALTERNATE_DEPTH);
  (await open()).close();
  assert.match(warnings.join(), /over 6 hops/);
  include(limits.MAX_INCLUDE_DEPTH + 1);
  await assert.rejects(open, /10 levels/);
});

Deno.test("no count in an index sizes an allocation", async () => {
  using it = indexedSite();
  const huge = 2 ** 32 - 1;
  const [bitmap] = it.find(/\.bitmap$/);
  // Without chunk BTMP, which new Gits write for a bitmap, no size gives the count of packs away.
  Deno.removeSync(it.at(MIDX));
  const bitmapBytes = Deno.readFileSync(bitmap);
  it.git("multi-pack-index", "write");
  Deno.writeFileSync(bitmap, bitmapBytes);
  damageChunkFile(it.at(GRAPH), (view, { OIDF }) => view.setUint32(OIDF.offset + 1020, huge));
  damageChunkFile(it.at(MIDX), (view) => view.setUint32(8, huge));
  rewrite(bitmap, (bytes) => bytes.fill(0xff, 8, 12).fill(0xff, 32, 36));
  rewrite(it.firstPack.replace(/pack$/, "idx"), (bytes) => bytes.fill(0xff, 1028, 1032));
  using _guard = guardAllocations();
  assert.deepEqual((await it.within(api.inspect)).map(({ findings }) => findings[0].code), [
    "fanout-count",
    "pack-count",
    "bitmap-ewah",
  ]);
  assert.deepEqual((await it.diagnose()).findings.map(({ code }) => code), [
    "idx-size",
    "fanout-count",
    "pack-count",
  ]);
});

Deno.test("a pack name in a multi-pack-index cannot lead out of the pack folder", async () => {
  using it = site();
  // A second copy of a pack supplies no object, so `expire` would delete it.
  for (const ending of ["pack", "idx"]) {
    for (const copy of ["objects/pack/aaaaaa", "objects/aaa"]) {
      Deno.copyFileSync(it.secondPack.replace(/pack$/, ending), it.at(`${copy}.${ending}`));
    }
  }
  it.git("multi-pack-index", "write", `--preferred-pack=${basename(it.secondPack)}`);
  assert.deepEqual((await it.within(api.expirePacks, { dryRun: true })).packs, ["aaaaaa.idx"]);
  for (const start of ["../", "..\\"]) {
    damageChunkFile(
      it.at(MIDX),
      (view, { PNAM }) =>
        new Uint8Array(view.buffer).set(new TextEncoder().encode(start), PNAM.offset),
    );
    await assertRefused(
      it,
      { expire: api.expirePacks, repack: api.repackPacks },
      /not a plain name/,
    );
  }
  assert.ok((await it.repair()).ok);
  assert.equal(it.find(/^objects\/aaa\./).length, 2);
});

Deno.test("a layer name in a chain cannot lead out of the chain's folder", async () => {
  using it = chainedSite();
  const line = `${"/../../../victim".padEnd(40, "x")}\n`;
  Deno.mkdirSync(it.at(`${MIDX}.d`));
  overwrite(it.at(GRAPH_CHAIN), line);
  Deno.writeTextFileSync(it.at(`${MIDX}.d/multi-pack-index-chain`), line);
  assert.deepEqual((await it.diagnose()).findings.map(({ code }) => code), [
    "chain-syntax",
    "chain-syntax",
  ]);
  assert.deepEqual((await it.within(api.inspect)).map(({ statistics }) => statistics.layers), [
    [],
    [],
  ]);
});

Deno.test("a chain of 100,000 missing layers, or a folder for an index, stops no query", async () => {
  using it = site();
  const count = Number(it.git("rev-list", "--count", "main"));
  async function assertSurvived(code) {
    assert.equal((await it.within(api.countCommits, ["main"])).count, count);
    assert.equal((await it.diagnose()).findings[0].code, code);
  }
  const lines = Array.from({ length: 100_000 }, (_, line) => `${`${line}`.padStart(40, "0")}\n`);
  Deno.mkdirSync(it.at(`${GRAPH}s`));
  Deno.writeTextFileSync(it.at(GRAPH_CHAIN), lines.join(""));
  await assertSurvived("missing-layer");
  Deno.mkdirSync(it.at(GRAPH));
  await assertSurvived("unreadable");
});
