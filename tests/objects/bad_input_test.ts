// Objects past each limit of docs/limits.md, given to every command that could meet them.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { deflateSync } from "node:zlib";
import * as limits from "../../lib/core/limits.ts";
import * as api from "../../mod.ts";
import { initRepository } from "../support/git.ts";
import {
  commitText,
  deltaBytes,
  idOf,
  treeBytes,
  writeLoose,
  writePack,
} from "../support/raw_objects.ts";
import { assertRefused } from "../support/refusal.ts";
import { overwrite, scratchDir } from "../support/scratch.ts";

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
