import assert from "node:assert/strict";
import { openCommitGraph, openRepository } from "../../mod.ts";
import { gitchunk } from "../support/cli.ts";
import { git, gitLines } from "../support/git.ts";
import { assertSameGraph, gitWrite, randomRepository, write } from "./support.ts";

/** Commits `git fast-import` file commands to a branch. Characters stand for single bytes. */
function commitChanges(path, branch, changeLists) {
  const script = "blob\nmark :1\ndata 0\n" +
    changeLists.map((changes) =>
      `commit refs/heads/${branch}\ncommitter T <t@example.invalid> 9 +0000\ndata 0\n${
        changes.join("\n")
      }\n\n`
    ).join("");
  git(path, ["fast-import", "--quiet"], { stdin: Uint8Array.from(script, (c) => c.charCodeAt(0)) });
}

const files = (count, folder) => Array.from({ length: count }, (_, i) => `M 644 :1 ${folder}${i}`);

Deno.test("filters match Git's at the edges: size limit, odd bytes, modes and types", async () => {
  using ours = randomRepository(1, 0);
  commitChanges(ours.path, "main", [
    files(512, "a"),
    files(513, "b"),
    files(511, "c/"),
    files(512, "d/"),
    [
      "M 644 :1 \xff\xfe/\x80\x81\x82\x83\x84",
      "M 644 :1 \xe9a",
      "M 644 :1 x\xe9yy",
      "M 644 :1 x\xe9zz",
    ],
    ["M 755 :1 a0", "M 120000 :1 a1"],
    ["D a2", "M 644 :1 a2/b/c"],
    ["D c", "M 644 :1 c"],
    [`M 160000 ${"ab".repeat(20)} module`],
    ["M 644 :1 a3"],
  ]);
  const empty = git(ours.path, ["mktree"]);
  const hollow = git(ours.path, ["mktree"], { stdin: `040000 tree ${empty}\tnothing\n` });
  git(ours.path, [
    "update-ref",
    "refs/heads/hollow",
    git(ours.path, ["commit-tree", "-mx", hollow]),
  ]);
  const theirs = ours.copy();
  await write(ours.path, { changedPaths: true });
  gitWrite(theirs, ["--reachable", "--changed-paths"]);
  assertSameGraph(ours.path, theirs);
});

Deno.test("filters have the same bytes on any number of threads", async () => {
  using ours = randomRepository(2, 3000);
  const theirs = ours.copy();
  gitWrite(theirs, ["--reachable", "--changed-paths"]);
  for (const threads of [1, 2, 5]) {
    await write(ours.path, { changedPaths: true, rebuild: true, threads });
    assertSameGraph(ours.path, theirs, `on ${threads} threads`);
  }
});

Deno.test("a limit on new filters serves the commits that Git serves, from packs too", async () => {
  using ours = randomRepository(3, 40);
  const theirs = ours.copy();
  for (const from of ["packs", "reachable", "packs"]) {
    await write(ours.path, { from, changedPaths: true }, ["commitGraph.maxNewFilters=9"]);
    gitWrite(theirs, [
      ...(from === "packs" ? [] : ["--reachable"]),
      "--changed-paths",
      "--max-new-filters=9",
    ]);
    assertSameGraph(ours.path, theirs);
  }
});

Deno.test("a missing tree is named, and a tree that is too deep refused", async () => {
  using repository = randomRepository(4, 0);
  const { path } = repository;
  const id = "ab".repeat(20);
  commitChanges(path, "main", [["M 644 :1 a/b/c/d"]]);
  await assert.rejects(
    write(path, { changedPaths: true }, ["core.maxTreeDepth=2"]),
    /core.maxTreeDepth/,
  );
  assert.ok((await write(path, { changedPaths: true }, ["core.maxTreeDepth=3"])).written);
  const tree = git(path, ["mktree", "--missing"], { stdin: `040000 tree ${id}\tgone\n` });
  git(path, ["update-ref", "refs/heads/partial", git(path, ["commit-tree", "-mx", tree])]);
  await assert.rejects(write(path, { threads: 2 }), { name: "MissingObjectError", id });
});

for (const filterVersion of [1, 2]) {
  Deno.test(`mightChange() never hides a change and rules out most others (version ${filterVersion})`, async () => {
    using ours = randomRepository(5, 60);
    await write(ours.path, { changedPaths: true, filterVersion });
    using repository = await openRepository(ours.path);
    using graph = await openCommitGraph(repository);
    let falseAlarms = 0;
    for (const id of gitLines(ours.path, ["rev-list", "--all"])) {
      const args = ["diff-tree", "-r", "-t", "-z", "--name-only", "--no-commit-id", "--root"];
      const changed = git(ours.path, [...args, ...graph.get(id).parents.slice(0, 1), id]).split(
        "\0",
      );
      for (const path of changed.slice(0, -1)) {
        assert.ok(
          graph.mightChange(id, path) && graph.mightChange(id, `./${path}/`),
          `${id} ${path}`,
        );
      }
      if (graph.mightChange(id, "no/such/file")) falseAlarms++;
      if (filterVersion === 1) assert.ok(graph.mightChange(id, new Uint8Array([0xe9])));
    }
    assert.ok(falseAlarms < 5);
  });
}

Deno.test("--no-max-new-filters lifts the limit of the config, as in Git", () => {
  using ours = randomRepository(6, 10);
  const theirs = ours.copy();
  const limit = "commitGraph.maxNewFilters=1";
  const flags = ["--reachable", "--changed-paths", "--no-max-new-filters"];
  assert.equal(gitchunk(ours.path, ["-c", limit, "commit-graph", "write", ...flags]).code, 0);
  gitWrite(theirs, flags, { config: [limit] });
  assertSameGraph(ours.path, theirs);
});
