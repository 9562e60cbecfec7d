import assert from "node:assert/strict";
import {
  aheadBehind,
  checkAncestry,
  countCommits,
  countObjects,
  lastModified,
  listCommits,
  listObjects,
  mergeBases,
  resolveRevision,
} from "../../lib/history/mod.ts";
import { gitchunk } from "../support/cli.ts";
import { git, initRepository, tryGit } from "../support/git.ts";
import { scratchDir } from "../support/scratch.ts";
import { buildRepository, idOf, open } from "./support.ts";

/** Three commits deep: `main` and `near` meet within that, `far` does not, `lone` is a root. */
function shallowClone(scratch) {
  const full = buildRepository(scratch.at("full"), [
    ["main", [], 10, { old: "1", new: "1" }],
    ["far", ["main"], 11],
    ["far", [], 12],
    ["far", [], 13],
    ["main", [], 20],
    ["main", [], 30],
    ["main", [], 40],
    ["near", ["main"], 45],
    ["main", [], 50, { new: "2" }],
    ["lone", [], 60],
    ["other", [], 70],
  ]);
  git(scratch.path, [
    "clone",
    "-q",
    "--bare",
    "--no-single-branch",
    "--depth=3",
    `file://${full}`,
    "cut",
  ]);
  return scratch.at("cut");
}

Deno.test("answers in a shallow clone are flagged just when they touch the cut", async () => {
  using scratch = scratchDir();
  using repo = await open(shallowClone(scratch));
  const outcome = async (...revisions) => {
    const { outcome, shallow } = await mergeBases(repo, revisions);
    return [outcome, shallow];
  };
  assert.deepEqual(await outcome("main", "near"), ["found", false]);
  assert.deepEqual(await outcome("main", "far"), ["too-shallow", true]);
  assert.deepEqual(await outcome("lone", "other"), ["unrelated", false]);

  assert.deepEqual(await checkAncestry(repo, "main~1", "near"), {
    isAncestor: true,
    shallow: false,
  });
  assert.deepEqual(await checkAncestry(repo, "main", "near"), {
    isAncestor: false,
    shallow: false,
  });
  assert.deepEqual(await checkAncestry(repo, "far", "main"), { isAncestor: false, shallow: true });

  const isFlagged = async (revision, options) =>
    (await countCommits(repo, [revision], options)).shallow;
  assert.equal(await isFlagged("main"), true);
  assert.equal(await isFlagged("main", { maxCount: 3 }), false);
  assert.equal(await isFlagged("near...main"), false);
  assert.equal(await isFlagged("far..main"), true);
  assert.equal(await isFlagged("main", { paths: ["new"], maxCount: 1 }), false);
  assert.equal(await isFlagged("main", { paths: ["old"], maxCount: 1 }), true);

  const walk = listCommits(repo, ["main"]);
  assert.deepEqual((await Array.fromAsync(walk)).map(({ shallow }) => shallow), [
    false,
    false,
    true,
  ]);
  assert.equal(walk.shallow, true);

  const objects = listObjects(repo, ["main"]);
  const { length } = await Array.fromAsync(objects);
  assert.equal(objects.shallow, true);
  assert.deepEqual(await countObjects(repo, ["main"]), { count: length, shallow: true });
  assert.equal((await countObjects(repo, ["near..main"])).shallow, false);

  const flags = (rows) => rows.map(({ shallow }) => shallow);
  assert.deepEqual(flags(await aheadBehind(repo, "main", ["far", "near"])), [true, false]);
  assert.deepEqual(flags(await lastModified(repo, { paths: ["new", "old"] })), [false, true]);
  await assert.rejects(resolveRevision(repo, "main~3"), { code: "too-shallow" });
});

Deno.test("commands in a shallow clone print what Git does, and say to deepen it", () => {
  using scratch = scratchDir();
  const path = shallowClone(scratch);
  for (
    const line of [
      "rev-list main -- old",
      "merge-base main far",
      "merge-base --is-ancestor far main",
    ]
  ) {
    const args = line.split(" ");
    const ours = gitchunk(path, args);
    const theirs = tryGit(path, args);
    assert.deepEqual([ours.code, ours.stdout], [theirs.code, theirs.stdout]);
    assert.match(ours.stderr, /^warning: This clone is shallow.*git fetch --unshallow/);
  }
  for (const line of ["last-modified --json -- old", "ahead-behind --json main far"]) {
    const { stdout, stderr } = gitchunk(path, line.split(" "));
    assert.equal(JSON.parse(stdout)[0].shallow, true);
    assert.match(stderr, /deepen/);
  }
  assert.match(gitchunk(path, ["merge-base", "lone", "other"]).stderr, /unrelated/);
  assert.equal(gitchunk(path, ["merge-base", "main", "near"]).stderr, "");
  git(path, ["update-ref", "refs/remotes/origin/base", "near"]);
  assert.match(gitchunk(path, ["merge-base", "main", "base"]).stderr, /but "origin\/base" exists/);
});

/** Fetches each of some branches of a history to its own depth, as a CI job does. */
function fetchToDepths(scratch, rows, depths) {
  const full = buildRepository(scratch.at("full"), rows);
  const cut = initRepository(scratch.at("cut"));
  for (const [name, depth] of Object.entries(depths)) {
    git(cut, ["fetch", "-q", `--depth=${depth}`, `file://${full}`, `${name}:refs/heads/${name}`]);
  }
  return { full, cut };
}

/** Gives the rows of a history in which `topic` leaves `main` at `fork`, with dates `step` apart. */
function forkedRows(step) {
  return [
    ["root", [], { old: "1" }],
    ["fork", ["root"], { shared: "1" }],
    ["hidden", ["fork"]],
    ["main", ["hidden"]],
    ["topic", ["fork"], { own: "1" }],
  ].map(([name, parents, files], i) => [name, parents, 1000 + i * step, files]);
}

Deno.test("a list that ends on a cut commit is flagged if it gives the parents", async () => {
  using scratch = scratchDir();
  using repo = await open(shallowClone(scratch));
  for (
    const [options, expected] of [[{}, false], [{ parents: true }, true], [{ details: true }, true]]
  ) {
    const walk = listCommits(repo, ["main"], { ...options, maxCount: 3 });
    await Array.fromAsync(walk);
    assert.equal(walk.shallow, expected);
  }
});

Deno.test("a range is flagged if its cut is of the same second as a commit that it may reach", async () => {
  using scratch = scratchDir();
  const { full, cut } = fetchToDepths(scratch, forkedRows(0), { topic: 9, main: 1 });
  using repo = await open(cut);
  assert.equal(git(full, ["rev-list", "--count", "main..topic"]), "1");
  const { count, shallow } = await countCommits(repo, ["main..topic"]);
  assert.deepEqual([count, shallow], [3, true]);
  // The side that has the cut need not be the one that is listed first.
  assert.equal((await countCommits(repo, ["topic...main"], { maxCount: 1 })).shallow, true);

  // A commit cannot be behind a cut that it reaches.
  git(cut, ["fetch", "-q", "--depth=2", `file://${full}`, "main"]);
  assert.equal((await countCommits(repo, ["main~1..main"])).shallow, false);
});

Deno.test("dates in a range are flagged if the excluded side is cut off above them", async () => {
  using scratch = scratchDir();
  const { full, cut } = fetchToDepths(scratch, forkedRows(10), { topic: 9, main: 1 });
  const ask = async (path) => {
    using repo = await open(path);
    return (await lastModified(repo, { revision: "main..topic", created: true }))
      .map((
        { path, boundary = false, shallow, created },
      ) => [path, boundary, shallow, created.shallow]);
  };
  const right = [["old", true, false, false], ["own", false, false, false], [
    "shared",
    true,
    false,
    false,
  ]];
  assert.deepEqual(await ask(full), right);
  assert.deepEqual(await ask(cut), [["old", false, true, true], right[1], [
    "shared",
    false,
    true,
    true,
  ]]);
  const { stderr } = gitchunk(cut, ["last-modified", "main..topic"]);
  assert.match(stderr, /2 paths may have been last changed in another commit/);
  assert.doesNotMatch(stderr, /path index/);
  git(cut, ["fetch", "-q", "--depth=3", `file://${full}`, "main"]);
  assert.deepEqual(
    (await ask(cut)).map((row) => row.slice(0, 2)),
    right.map((row) => row.slice(0, 2)),
  );
});

Deno.test("dates under a count are flagged once missing commits would have used it up", async () => {
  using scratch = scratchDir();
  const { full, cut } = fetchToDepths(scratch, [
    ["root", [], 10, { base: "1" }],
    ["side", ["root"], 20, { early: "1" }],
    ["hidden", ["root"], 30, { late: "1" }],
    ["end", ["hidden"], 40],
    ["main", ["end", "side"], 50, { early: "1", own: "1" }],
  ], { main: 2, side: 9 });
  const ask = async (path) => {
    using repo = await open(path);
    const paths = ["early", "late", "own"];
    return (await lastModified(repo, { revision: "main", maxCount: 3, paths }))
      .map(({ commit, boundary = false, shallow }) => [commit, boundary, shallow]);
  };
  const [side, main] = ["side", "main"].map((name) => idOf(full, name));
  assert.deepEqual((await ask(full))[0], [side, true, false]);
  const [early, , own] = await ask(cut);
  assert.deepEqual([early, own], [[side, false, true], [main, false, false]]);
});

Deno.test("the lost parents of a cut commit do not pass for none", async () => {
  using scratch = scratchDir();
  using repo = await open(shallowClone(scratch));
  const { count, shallow } = await countCommits(repo, ["main~2^@"]);
  assert.deepEqual([count, shallow], [0, true]);
  assert.deepEqual(await countObjects(repo, ["main~2^@"]), { count: 0, shallow: true });
  assert.equal((await countCommits(repo, ["lone^@"])).shallow, false);
  assert.deepEqual(await lastModified(repo, { revision: "main~2^@" }), []);
  assert.match(repo.warnings.join(), /shallow, so it may lack commits that "main~2\^@"/);
});
