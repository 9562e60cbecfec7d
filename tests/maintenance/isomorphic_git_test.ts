// isomorphic-git writes only loose objects, has no gc, and does not read the multi-pack-index.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fs from "node:fs";
import isomorphicGit from "npm:isomorphic-git@1";
import { openRepository, verifyCommitGraph, verifyMultiPackIndex } from "../../mod.ts";
import {
  assertGeometric,
  assertIntact,
  looseCount,
  maintain,
  objectsOf,
  packFiles,
  repositoryWith,
  settle,
} from "./support.ts";

const ROUNDS = 10;
const COMMITS_PER_ROUND = 200;

/** Node's file system without its thread pool, which would take most of the test's time. */
const promises = Object.fromEntries(
  [
    "readFile",
    "writeFile",
    "unlink",
    "readdir",
    "mkdir",
    "rmdir",
    "stat",
    "lstat",
    "readlink",
    "symlink",
  ]
    // deno-lint-ignore require-await
    .map((name) => [name, async (...args) => fs[`${name}Sync`](...args)]),
);

Deno.test("a repository that isomorphic-git writes stays whole, packed and readable", async () => {
  using it = repositoryWith([]);
  const place = { fs: { promises }, gitdir: it.path };
  const files = new Map();
  const commits = [];
  async function commit(number) {
    const path = `file-${number % 7}.txt`;
    const blob = Buffer.from(`${`A line of ${path}.\n`.repeat(20)}Version ${number}\n`);
    const oid = await isomorphicGit.writeBlob({ ...place, blob });
    files.set(path, { mode: "100644", type: "blob", path, oid });
    const tree = await isomorphicGit.writeTree({ ...place, tree: [...files.values()] });
    const author = {
      name: "Test",
      email: "test@example.invalid",
      timestamp: 1e9 + number,
      timezoneOffset: 0,
    };
    const fields = {
      tree,
      parent: commits.slice(-1),
      author,
      committer: author,
      message: `${number}\n`,
    };
    commits.push(await isomorphicGit.writeCommit({ ...place, commit: fields }));
  }

  for (let round = 0; round < ROUNDS; round++) {
    for (let nth = 0; nth < COMMITS_PER_ROUND; nth++) await commit(commits.length);
    await isomorphicGit.writeBlob({ ...place, blob: Buffer.from(`Unreachable ${round}`) });
    await isomorphicGit.writeRef({
      ...place,
      ref: "refs/heads/main",
      value: commits.at(-1),
      force: true,
    });
    const objects = objectsOf(it.path);
    const { problems, warnings } = await maintain(it.path);
    assert.deepEqual([problems, warnings, looseCount(it.path)], [[], [], 0]);
    assertIntact(it.path, objects);
    assert.ok(packFiles(it.path).length <= 6);
  }

  await settle(it.path);
  assertGeometric(it.path);
  using repo = await openRepository(it.path);
  assert.deepEqual(await verifyCommitGraph(repo), []);
  assert.deepEqual(await verifyMultiPackIndex(repo), []);
  const reading = { ...place, cache: {} };
  const log = await isomorphicGit.log({ ...reading, ref: "main" });
  assert.deepEqual(log.map(({ oid }) => oid), commits.toReversed());
  const objects = objectsOf(it.path);
  assert.equal(objects.length, ROUNDS * (3 * COMMITS_PER_ROUND + 1));
  for (const [oid, type, size] of objects.map((line) => line.split(" "))) {
    const read = await isomorphicGit.readObject({ ...reading, oid, format: "content" });
    assert.deepEqual([read.type, read.object.length], [type, Number(size)]);
  }
});
