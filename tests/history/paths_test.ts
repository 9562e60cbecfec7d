import assert from "node:assert/strict";
import { lastModified, listCommits } from "../../lib/history/mod.ts";
import { gitchunk } from "../support/cli.ts";
import { git, gitLines, tryGit } from "../support/git.ts";
import { scratchDir } from "../support/scratch.ts";
import { buildRepository, idOf, idsOf, open } from "./support.ts";

function checkout(scratch) {
  const path = buildRepository(scratch.at("r"), [
    ["main", [], 10, { "docs/a.md": "1", "docs/[slug].md": "1", "[gone]": "1", top: "1" }],
    ["main", [], 20, {
      "docs/guide/é.md": "1",
      vendor: { gitlink: "1".repeat(40) },
      "[gone]": null,
    }],
    ["main", [], 30, { '"tab\\there"': "1", '"latin\\351"': "1", top: "2" }],
  ], { bare: false });
  git(path, ["checkout", "-q", "main", "--", "docs", "top"]);
  return path;
}

Deno.test("paths start at the folder that the repository was opened from", async () => {
  using scratch = scratchDir();
  const docs = `${checkout(scratch)}/docs`;
  using repo = await open(docs);
  const given = [
    ".",
    "..",
    "a.md",
    "./guide//",
    "../top",
    "../vendor/",
    `${docs}/guide`,
    "[slug].md",
    "*.md",
    ":(top)top",
    ":!a.md",
    "../[gone]",
  ];
  for (const path of given) {
    const expected = gitLines(docs, ["rev-list", "main", "--", path]);
    assert.deepEqual(await idsOf(listCommits(repo, ["main"], { paths: [path] })), expected, path);
  }
  for (const path of ["", "../..", "/", ":!../..", ":(icase)top"]) {
    await assert.rejects(idsOf(listCommits(repo, ["main"], { paths: [path] })), {
      code: "pathspec",
    });
  }
  assert.deepEqual(
    await idsOf(listCommits(repo, ["main"], { paths: ["../[gone]"], literalPaths: true })),
    gitLines(docs, ["--literal-pathspecs", "rev-list", "main", "--", "../[gone]"]),
  );
});

Deno.test("lastModified gives authors and dates, and marks what is not tracked", async () => {
  using scratch = scratchDir();
  const path = checkout(scratch);
  using repo = await open(path);
  assert.deepEqual(await lastModified(repo, { paths: ["top", "new.md", "vendor/x/y", "top/x"] }), [
    {
      path: "top",
      status: "tracked",
      commit: idOf(path, "main"),
      author: { name: "Ann Ö", email: "ann@example.invalid" },
      authorDate: new Date(29_000),
      commitDate: new Date(30_000),
      shallow: false,
    },
    { path: "new.md", status: "untracked" },
    { path: "vendor/x/y", status: "in-submodule", submodule: "vendor" },
    { path: "top/x", status: "untracked" },
  ]);
  const [folder] = await lastModified(repo, { paths: ["docs"], maxDepth: 0 });
  assert.deepEqual([folder.path, folder.commit], ["docs", idOf(path, "main~1")]);
  const latin = (await lastModified(repo)).filter((entry) => entry.pathBytes);
  assert.deepEqual(latin.map(({ pathBytes }) => pathBytes.at(-1)), [0xe9]);
});

Deno.test("last-modified quotes paths as Git does", () => {
  using scratch = scratchDir();
  const path = checkout(scratch);
  const names = ({ bytes }) =>
    String.fromCharCode(...bytes).replace(/[0-9a-f]{40}\t/g, "").split(/[\n\0]/).sort();
  for (const [before, after] of [[[], []], [[], ["-z"]], [["-c", "core.quotePath=false"], []]]) {
    assert.deepEqual(
      names(gitchunk(path, [...before, "last-modified", "-r", ...after])),
      names(tryGit(path, [...before, "ls-tree", "-r", "--name-only", ...after, "main"])),
    );
  }
});

Deno.test("commands tell paths from revisions without -- as Git does", () => {
  using scratch = scratchDir();
  const path = checkout(scratch);
  git(path, ["branch", "top"]);
  const lines = [
    "main docs",
    "main top",
    "top --",
    "main docs none",
    "main none",
    "docs",
    "-2 main",
  ];
  for (const line of lines) {
    const args = ["rev-list", ...line.split(" ")];
    const ours = gitchunk(path, args);
    const theirs = tryGit(path, args);
    assert.deepEqual([ours.code, ours.stdout], [theirs.code, theirs.stdout], line);
    if (ours.code === 128) assert.match(ours.stderr, /put "--"/);
  }
});

Deno.test("trees that nest deeply or repeat each other take no stack and little time", async () => {
  using scratch = scratchDir();
  const deep = "d/".repeat(2000) + "file";
  const path = buildRepository(scratch.at("r"), [
    ["main", [], 10, { [deep]: "1" }],
    ["main", [], 20, { [deep]: "2" }],
    ["deeper", [], 30, { ["d/".repeat(100) + deep]: "1" }],
  ]);
  let tree = git(path, ["mktree"]);
  for (let i = 0; i < 30; i++) {
    tree = git(path, ["mktree"], { stdin: `040000 tree ${tree}\td\n040000 tree ${tree}\te\n` });
  }
  const bomb = git(path, ["commit-tree", "-m", "Bomb", tree]);
  using repo = await open(path);
  const history = (revision) => idsOf(listCommits(repo, [revision], { paths: ["d"] }));
  assert.deepEqual(await history("main"), gitLines(path, ["rev-list", "main"]));
  assert.equal((await lastModified(repo))[0].commit, idOf(path, "main"));
  await assert.rejects(history("deeper"), { code: "limit" });
  assert.deepEqual(await history(bomb), []);
  await assert.rejects(lastModified(repo, { revision: bomb }), { code: "limit" });
});

Deno.test("the later of -r and --max-depth counts, and a path is not suggested for HEAD", () => {
  using scratch = scratchDir();
  const path = checkout(scratch);
  const listsFiles = (...flags) => gitchunk(path, ["last-modified", ...flags]).stdout.includes("/");
  assert.equal(listsFiles("--max-depth=0", "-r"), true);
  assert.equal(listsFiles("-r", "--max-depth=0"), false);
  assert.equal(listsFiles("--max-depth=1", "--no-recursive"), false);
  git(path, ["symbolic-ref", "HEAD", "refs/heads/unborn"]);
  assert.match(gitchunk(path, ["last-modified"]).stderr, /has no commits yet\n$/);
});

Deno.test("rev-list --objects prints names that are not UTF-8, and JSON adds their bytes", () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("r"), [
    ["main", [], 10, { old: "0" }],
    ["main", [], 20, { '"latin\\351"': "1", '"two\\nlines"': "2", top: "3" }],
  ]);
  const args = ["rev-list", "--objects", "main^-"];
  assert.deepEqual(gitchunk(path, args).bytes, tryGit(path, args).bytes);
  const { objects } = JSON.parse(gitchunk(path, [...args, "--json"]).stdout);
  assert.deepEqual(objects.flatMap(({ pathBytes }) => pathBytes?.at(-1) ?? []), [0xe9]);
  assert.ok(objects.some(({ path }) => path === "top"));
});

Deno.test("arguments of the wrong kind are refused by name", async () => {
  using scratch = scratchDir();
  using repo = await open(checkout(scratch));
  await assert.rejects(lastModified(repo, { paths: "docs" }), /TypeError: Cannot use the paths/);
  await assert.rejects(lastModified(repo, { paths: [3] }), /TypeError: Cannot use the paths/);
  await assert.rejects(lastModified(repo, { maxDepth: 0.5 }), /RangeError: Cannot use maxDepth/);
  assert.throws(() => listCommits(repo, [null]), /TypeError: Cannot use the revisions/);
});
