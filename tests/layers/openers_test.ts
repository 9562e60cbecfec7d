// What the commit-graph and the MIDX have in common, on files that Git wrote.
import assert from "node:assert/strict";
import { join } from "node:path";
import * as api from "../../mod.ts";
import { gitWrite, layersOf, randomRepository, verify } from "../commit-graph/support.ts";
import { overlappingSite, Site } from "../midx/support.ts";
import { flipBit } from "../support/damage.ts";
import { gitAtLeast, gitLines, initRepository } from "../support/git.ts";
import { overwrite } from "../support/scratch.ts";

/** A repository with a commit-graph of three layers, of 8, 4 and 4 commits. */
function chainedRepository(hash) {
  const repository = randomRepository(1, 0, { hash });
  for (const count of [8, 4, 4]) {
    const stdin = repository.grow(count).join("\n");
    gitWrite(repository.path, ["--stdin-commits", "--split=no-merge"], { stdin });
    repository.ids.push(...stdin.split("\n"));
  }
  return repository;
}

function assertCommitsLikeGit(graph, { path, ids }) {
  const commits = [...graph];
  assert.deepEqual(commits.map(({ position }) => position), [...ids.keys()]);
  assert.deepEqual(
    commits.map(({ id, tree, date, parents }) => `${id} ${tree} ${date} ${parents.join(" ")}`)
      .sort(),
    gitLines(path, ["log", "--no-walk", "--format=%H %T %ct %P", ...ids]).sort(),
  );
}

function assertObjectsLikeGit(index, site) {
  const entries = [...index];
  assert.deepEqual(entries.map(({ position }) => position), [...site.objects().keys()]);
  assert.deepEqual(entries.map(({ id }) => id).sort(), site.objects());
  const copies = new Set(
    site.packs().flatMap((pack) =>
      site.entriesOf(pack).map(({ id, offset }) => `${id} ${pack} ${offset}`)
    ),
  );
  assert.deepEqual(
    entries.filter(({ id, pack, offset }) => !copies.has(`${id} ${pack} ${offset}`)),
    [],
  );
}

for (const hash of ["sha1", "sha256"]) {
  Deno.test(`a commit-graph opens from the path of a single file (${hash})`, async () => {
    using repository = randomRepository(1, 15, { hash });
    gitWrite(repository.path, ["--stdin-commits"], { stdin: repository.ids.join("\n") });
    using graph = await api.openCommitGraph(repository.graph);
    assertCommitsLikeGit(graph, repository);
  });

  Deno.test(`a commit-graph opens from its chain file, but not from an upper layer (${hash})`, async () => {
    using repository = chainedRepository(hash);
    const layers = layersOf(repository);
    using graph = await api.openCommitGraph(repository.chain);
    assert.deepEqual(graph.layers.map(({ path }) => path), layers);
    assertCommitsLikeGit(graph, repository);
    await assert.rejects(api.openCommitGraph(layers[1]), {
      code: "base-mismatch",
      file: layers[1],
    });
    Deno.removeSync(layers[1]);
    await assert.rejects(api.openCommitGraph(repository.chain), { code: "missing-layer" });
  });

  Deno.test(`a MIDX opens from the path of a single file (${hash})`, async () => {
    using site = overlappingSite({ hash });
    site.git(["multi-pack-index", "write"]);
    using index = await api.openMultiPackIndex(site.at("multi-pack-index"));
    assertObjectsLikeGit(index, site);
  });

  Deno.test(`a MIDX opens from its chain file, and an upper layer opens alone (${hash})`, {
    ignore: !gitAtLeast(47),
  }, async () => {
    using site = new Site({ hash });
    site.addCommits(5);
    site.git(["multi-pack-index", "write", "--incremental"]);
    const older = new Set(site.objects());
    site.addCommits(5);
    site.git(["multi-pack-index", "write", "--incremental"]);
    using index = await api.openMultiPackIndex(
      site.at("multi-pack-index.d/multi-pack-index-chain"),
    );
    assert.deepEqual(index.layers.map(({ checksum }) => checksum), site.chain());
    assertObjectsLikeGit(index, site);
    using upper = await api.openMultiPackIndex(index.layers[1].path);
    assert.deepEqual([...upper].map(({ id }) => id), site.objects().filter((id) => !older.has(id)));
  });
}

Deno.test("opening a path that does not exist fails, and names it", async () => {
  using site = new Site();
  const names = [
    [api.openCommitGraph, "commit-graph"],
    [api.openCommitGraph, "commit-graph-chain"],
    [api.openMultiPackIndex, "multi-pack-index"],
    [api.openMultiPackIndex, "multi-pack-index-chain"],
  ];
  for (const [open, name] of names) {
    await assert.rejects(
      open(site.at(name)),
      (error) => error.code === "not-found" && error.message.includes(site.at(name)),
    );
  }
});

Deno.test("objectDir chooses between a repository's commit-graph and its alternate's", async () => {
  using alternate = chainedRepository("sha1");
  const path = initRepository(alternate.at("fork.git"));
  const objectDir = join(alternate.path, "objects");
  Deno.writeTextFileSync(join(path, "objects/info/alternates"), `${objectDir}\n`);
  using repo = await api.openRepository(path);
  assert.equal(await api.openCommitGraph(repo, { objectDir: join(path, "objects") }), undefined);
  gitWrite(path, ["--stdin-commits"], { stdin: alternate.ids[0] });
  using own = await api.openCommitGraph(repo);
  assertCommitsLikeGit(own, { path, ids: alternate.ids.slice(0, 1) });
  using borrowed = await api.openCommitGraph(repo, { objectDir });
  assertCommitsLikeGit(borrowed, alternate);
  await assert.rejects(api.openCommitGraph(repo, { objectDir: alternate.path }), api.GitchunkError);
});

const DAMAGE = {
  missing: (path) => Deno.removeSync(path),
  broken: (path) => overwrite(path, Deno.readFileSync(path).fill(0, 0, 4)),
};
for (const [kind, damage] of Object.entries(DAMAGE)) {
  Deno.test(`the commit-graph's verifier goes on above a ${kind} layer`, async () => {
    using repository = chainedRepository("sha1");
    const [, middle, top] = layersOf(repository);
    damage(middle);
    const below = await verify(repository.path);
    assert.deepEqual(
      new Set(below.map(({ file }) => file)),
      new Set([kind === "missing" ? repository.chain : middle]),
    );
    flipBit(top, -1);
    const added = (await verify(repository.path)).slice(below.length);
    assert.deepEqual(added.map(({ file, code }) => [file, /checksum/.test(code)]), [[top, true]]);
  });
}
