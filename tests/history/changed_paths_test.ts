import assert from "node:assert/strict";
import { changedPaths } from "../../lib/history/mod.ts";
import { gitchunk } from "../support/cli.ts";
import { git, tryGit } from "../support/git.ts";
import { seededRandom, seeds } from "../support/random.ts";
import { ROOT, scratchDir } from "../support/scratch.ts";
import { randomPathHistory, randomPathspecs, START_FOLDERS } from "./random_paths.ts";
import { buildRepository, idOf, open } from "./support.ts";

const STATUSES = { A: "added", D: "deleted", M: "modified", T: "type-changed", R: "renamed" };

/** Git's changes, in the form that `changedPaths` gives them. */
function gitsChanges(cwd, args) {
  const fields = git(cwd, ["diff-tree", "-z", "--no-commit-id", ...args]).split("\0");
  const changes = [];
  while (fields.length > 1) {
    const [oldMode, mode, oldId, id, [letter]] = fields.shift().slice(1).split(" ");
    const oldPath = fields.shift();
    const path = letter === "R" ? fields.shift() : oldPath;
    changes.push({
      status: STATUSES[letter],
      path,
      ...(letter !== "A" && { before: { path: oldPath, mode: oldMode, id: oldId } }),
      ...(letter !== "D" && { after: { path, mode, id } }),
    });
  }
  return changes;
}

/** Runs diff-tree with read permission alone. */
function diffTree(cwd, args, globals = []) {
  const permissions = [`--allow-read=${cwd},${ROOT}`];
  return gitchunk(cwd, [...globals, "diff-tree", ...args], { permissions });
}

async function compareRandomChanges(withPaths) {
  for (const seed of seeds(2)) {
    using scratch = scratchDir();
    const random = seededRandom(seed);
    const ids = randomPathHistory(scratch.at("r"), random, 40, seed % 2 ? "sha1" : "sha256");
    for (let round = 0; round < 80; round++) {
      const start = random.pick(START_FOLDERS);
      const cwd = scratch.at("r", start);
      const paths = withPaths ? randomPathspecs(random, start) : [];
      const revisions = Array.from({ length: random.chance(0.8) ? 2 : 1 }, () => random.pick(ids));
      const mergeBase = revisions.length === 2 && random.chance(0.3);
      const [recursive, renames, root] = [0.8, 0.6, 0.5].map(random.chance);
      const flags = [recursive && "-r", renames && "-M100%", root && "--root"];
      const args = [...flags, mergeBase && "--merge-base", ...revisions, "--", ...paths]
        .filter(Boolean);
      const label = `seed ${seed}, in "${start}": ${args.join(" ")}`;
      using repo = await open(cwd);
      const ours = changedPaths(repo, revisions, { paths, recursive, renames, root, mergeBase });
      if (mergeBase && tryGit(cwd, ["diff-tree", ...args]).code !== 0) {
        await assert.rejects(ours, { code: "no-single-merge-base" }, label);
      } else {
        assert.deepEqual((await ours).changes, gitsChanges(cwd, args), label);
      }
    }
  }
}

Deno.test("random commits differ as Git says", () => compareRandomChanges(false));

Deno.test("random commits differ within random pathspecs as Git says", () =>
  compareRandomChanges(true));

Deno.test("among many identical files, a rename takes the one that Git takes", async () => {
  using scratch = scratchDir();
  const counts = [99, 150, 204, 205, 206];
  const files = (count, folder, name, content) =>
    Array.from({ length: count }, (_, i) => [`${folder}/${name(i)}`, content]);
  const path = buildRepository(
    scratch.at("r"),
    counts.flatMap((count) => [
      [`b${count}`, [], 10, Object.fromEntries(files(count, "old", (i) => i, ""))],
      [`b${count}`, [], 20, {
        old: null,
        ...Object.fromEntries(files(120, "new", (i) => `${1000 - i}/${i * 7 % 250}`, "")),
      }],
    ]),
  );
  using repo = await open(path);
  for (const count of counts) {
    const { changes } = await changedPaths(repo, [`b${count}`], { renames: true });
    assert.deepEqual(changes, gitsChanges(path, ["-r", "-M100%", `b${count}`]), `${count} files`);
  }
});

function branches(scratch) {
  const odd = { '"tab\\there"': "1", '"latin\\351"': "2", "é/a": "3", "\ufeffmark": "4" };
  const path = buildRepository(scratch.at("r"), [
    ["root", [], 10, { "docs/a.md": "moved", "docs/b.md": "1", sub: "1" }],
    ["main", ["root"], 20, { "docs/b.md": "2" }],
    ["topic", ["root"], 30, { first: "1" }],
    ["topic", [], 40, {
      ...odd,
      "docs/a.md": null,
      "é.md": "moved",
      sub: { gitlink: "1".repeat(40) },
    }],
    ["merged", ["main", "topic"], 50, { extra: "1" }],
  ]);
  git(path, ["tag", "-a", "-m", "Tag", "v1", "topic"]);
  git(path, ["tag", "-a", "-m", "Tree", "tree", "main^{tree}"]);
  return path;
}

Deno.test("diff-tree prints Git's bytes, in a clone without blobs", () => {
  using scratch = scratchDir();
  const path = branches(scratch);
  git(path, ["config", "uploadpack.allowFilter", "true"]);
  git(scratch.path, ["clone", "-q", "--bare", "--filter=blob:none", `file://${path}`, "blobless"]);
  const lines = [
    "-r -M100% main topic",
    "-r -z -M100% v1",
    "-r --name-status --find-renames=1.0 --merge-base main topic",
    "-r -z --name-status -M100% main..topic",
    "-r --name-only -M100% topic ^main -- *.md :!docs",
    "-r -M100% --no-renames --no-commit-id topic",
    "tree topic^{tree}",
    "-r 4b825dc642cb6eb9a060e54bf8d69288fbee4904 main",
    "-r root",
    "-r --root root",
    "-r merged",
    "-r topic -- none",
  ];
  for (const args of lines.map((line) => line.split(" "))) {
    const { code, bytes, stderr } = diffTree(scratch.at("blobless"), args);
    const expected = tryGit(path, ["diff-tree", ...args]);
    assert.deepEqual([code, bytes, stderr], [expected.code, expected.bytes, ""], args.join(" "));
  }
  const unquoted = ["-c", "core.quotePath=false"];
  assert.deepEqual(
    diffTree(path, ["-r", "topic"], unquoted).bytes,
    tryGit(path, [...unquoted, "diff-tree", "-r", "topic"]).bytes,
  );
});

Deno.test("diff-tree --json says what was compared, and keeps bytes that are not UTF-8", () => {
  using scratch = scratchDir();
  const path = branches(scratch);
  const json = (...args) => JSON.parse(diffTree(path, ["-r", "--json", ...args]).stdout);
  assert.deepEqual(json("--merge-base", "topic", "main"), {
    kind: "two",
    from: idOf(path, "root"),
    to: idOf(path, "main"),
    changes: gitsChanges(path, ["-r", "root", "main"]),
    shallow: false,
  });
  assert.equal(json("merged").kind, "merge");
  assert.equal(json("topic", "--", "latin*").changes[0].after.pathBytes.at(-1), 0xe9);
});

Deno.test("diff-tree refuses what it cannot answer", () => {
  using scratch = scratchDir();
  const path = branches(scratch);
  const cases = [
    ["-M topic", 129, /only exact renames/],
    ["-M100 topic", 129, /only exact renames/],
    ["-M90% topic", 129, /only exact renames/],
    ["--name-only --name-status topic", 129, /Cannot combine/],
    ["main...topic", 128, /--merge-base/],
    ["--merge-base main", 128, /needs two commits/],
    ["root main topic", 128, /there are 3/],
    ["tree", 128, /is a tree, expected a commit/],
    [`main ${idOf(path, "main:sub")}`, 128, /is a blob/],
  ];
  for (const [line, expected, message] of cases) {
    const { code, stdout, stderr } = diffTree(path, line.split(" "));
    assert.deepEqual([code, stdout], [expected, ""], line);
    assert.match(stderr, message);
  }
});

Deno.test("a shallow clone says that it lacks the merge base or the parent", async () => {
  using scratch = scratchDir();
  const url = `file://${branches(scratch)}`;
  git(scratch.path, ["clone", "-q", "--bare", "--depth=1", "--no-single-branch", url, "cut"]);
  using repo = await open(scratch.at("cut"));
  await assert.rejects(changedPaths(repo, ["main", "topic"], { mergeBase: true }), {
    code: "too-shallow",
    message: /--unshallow/,
  });
  assert.equal((await changedPaths(repo, ["main", "topic"])).shallow, false);
  const { code, stdout, stderr } = diffTree(scratch.at("cut"), ["-r", "topic"]);
  assert.deepEqual([code, stdout], [0, ""]);
  assert.match(stderr, /shallow, so it lacks the parents/);
});
