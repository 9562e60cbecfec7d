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
import { git, tryGit } from "../support/git.ts";
import { scratchDir } from "../support/scratch.ts";
import { buildRepository, open } from "./support.ts";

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
