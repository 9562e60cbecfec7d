import assert from "node:assert/strict";
import { join } from "node:path";
import * as api from "../../mod.ts";
import { idsOf, open } from "../history/support.ts";
import { git, gitLines } from "../support/git.ts";
import { idOf, writePack } from "../support/raw_objects.ts";

/** Collects objects, and stores them as one pack. */
export class PackBuilder {
  entries = new Map();

  /** Gives the object's ID. */
  add(type, content) {
    const id = idOf(type, content);
    this.entries.set(id, { id, type, data: content });
    return id;
  }

  writeTo(path) {
    return writePack(path, [...this.entries.values()]);
  }
}

/** Points a ref at an object, without the checks that Git would make. */
export function setRef(path, name, id) {
  Deno.writeTextFileSync(join(path, name), `${id}\n`);
}

/** Checks that a graph with filters has Git's bytes, and leaves it in place. */
export async function assertGitsGraph(path) {
  const file = join(path, "objects/info/commit-graph");
  git(path, ["commit-graph", "write", "--reachable", "--changed-paths"]);
  const expected = Deno.readFileSync(file);
  Deno.removeSync(file);
  using repo = await open(path);
  await api.writeCommitGraph(repo, { from: "reachable", changedPaths: true });
  assert.deepEqual(Deno.readFileSync(file), expected);
  assert.deepEqual(repo.warnings, []);
}

/** Upgrades the filters, writes a bitmap, and has every check and report go over the result. */
export async function assertUpkeepWorks(path) {
  using repo = await open(path);
  await api.writeCommitGraph(repo, { from: "reachable", changedPaths: true, filterVersion: 2 });
  await api.writeMultiPackIndex(repo, { bitmap: true });
  const expected = gitLines(path, ["rev-list", "--objects", "--no-object-names", "--all"]);
  assert.deepEqual(await idsOf(api.listObjects(repo, ["--all"])), expected);
  const bitmapped = await idsOf(api.listObjects(repo, ["--all"], { useBitmaps: true }));
  assert.deepEqual(bitmapped.sort(), expected.sort());
  for (const check of [api.verifyCommitGraph, api.verifyMultiPackIndex]) {
    assert.deepEqual(await check(repo, { deep: true }), []);
  }
  const { ok, findings } = await api.diagnose(repo, { deep: true });
  assert.ok(ok, JSON.stringify(findings));
  const files = await api.inspect(repo);
  assert.deepEqual(files.map(({ findings }) => findings), [[], [], []]);
  assert.deepEqual(repo.warnings, []);
}

/** Checks the commits that change a path against Git's. */
export async function assertGitsHistory(path, file) {
  using repo = await open(path);
  assert.deepEqual(
    await idsOf(api.listCommits(repo, ["main"], { paths: [file] })),
    gitLines(path, ["rev-list", "main", "--", file]),
  );
}
