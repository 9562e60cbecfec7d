import assert from "node:assert/strict";
import { join } from "node:path";
import { scanPacks } from "../../lib/commits/scan.ts";
import { CommitTable } from "../../lib/commits/table.ts";
import { Task } from "../../lib/core/task.ts";
import { internalsOf } from "../../lib/repository/call.ts";
import { openRepository } from "../../mod.ts";
import { git } from "../support/git.ts";
import {
  assertSameGraph,
  gitWrite,
  randomRepository,
  verify,
  write,
} from "../commit-graph/support.ts";

const COMMITS = 20_000;
const BLOBS_PER_GAP = 45_000;

/**
 * One pack of over 100,000 entries, with commits in two long runs and a short one between blobs.
 * Some merges have three parents, some dates need a 64-bit offset, and many commits have a ref.
 */
function importLargePack({ path, random }) {
  const lines = [];
  function addCommits(first, end) {
    for (let mark = first; mark < end; mark++) {
      const date = mark === COMMITS - 3000 ? 2 ** 32 - 1 : 1_000_000 + mark;
      lines.push(`commit refs/heads/main\nmark :${mark}\n`);
      lines.push(`committer Test <test@example.invalid> ${date} +0000\ndata 0\n`);
      if (mark > 10 && random.chance(0.02)) lines.push(`merge :${mark - 3}\nmerge :${mark - 9}\n`);
      if (random.chance(0.01)) lines.push(`reset refs/tags/t${mark}\nfrom :${mark}\n`);
    }
  }
  function addBlobs(prefix) {
    for (let i = 100_000; i < 100_000 + BLOBS_PER_GAP; i++) {
      lines.push(`blob\ndata 7\n${prefix}${i}\n`);
    }
  }
  addCommits(1, 9000);
  addBlobs("a");
  addCommits(9000, 9020);
  addBlobs("b");
  addCommits(9020, COMMITS);
  // Or else glibc hands the memory of zlib back after each object, which takes ten times as long.
  const env = { MALLOC_TRIM_THRESHOLD_: String(2 ** 28), MALLOC_MMAP_THRESHOLD_: String(2 ** 24) };
  git(path, ["fast-import", "--quiet", "--depth=0"], { stdin: lines.join(""), env });
}

Deno.test("a large pack's graph matches Git's, in one file and with a layer on top", async () => {
  using ours = randomRepository(1, 0);
  importLargePack(ours);
  const theirs = ours.copy();
  gitWrite(theirs, ["--reachable"]);
  for (const options of [{ threads: 1 }, { threads: 2 }, { from: "packs", threads: 2 }]) {
    await write(ours.path, options);
    assertSameGraph(ours.path, theirs, JSON.stringify(options));
  }
  assert.deepEqual(await verify(ours.path, { threads: 2 }), []);

  for (const path of [ours.path, theirs]) {
    git(path, ["fast-import", "--quiet"], {
      stdin: "commit refs/heads/new\ncommitter Test <test@example.invalid> 5 +0000\ndata 0\n" +
        "from refs/heads/main~7\n",
    });
  }
  gitWrite(theirs, ["--reachable", "--split"]);
  assert.equal((await write(ours.path, { split: true })).commits, 1);
  assertSameGraph(ours.path, theirs);

  // The refs are read during the scan, whose own errors are passed over.
  Deno.writeTextFileSync(join(ours.path, "packed-refs"), "junk\n");
  await assert.rejects(write(ours.path, { threads: 2 }), { code: "packed-refs-syntax" });
  assertSameGraph(ours.path, theirs);
});

Deno.test("a pack that vanishes as a scan starts does not cost the scan of the others", async () => {
  using ours = randomRepository(2, 400);
  const stdin = `${ours.ids[0]}\n`;
  const name = git(ours.path, ["pack-objects", "-q", "objects/pack/pack"], { stdin });
  using repository = await openRepository(ours.path);
  const table = new CommitTable(internalsOf(repository).objects);
  const packs = table.store.packs.all();
  for (const pack of packs) pack.openIndex();
  Deno.removeSync(join(ours.path, `objects/pack/pack-${name}.idx`));
  const options = { task: new Task(), threads: 1 };
  const rows = (await scanPacks(table, packs, { ...options, exhaustive: false })).flatMap((
    run,
  ) => [...run]);
  assert.deepEqual(rows.map((row) => table.ids.hexAt(row)).sort(), ours.ids.toSorted());
  await assert.rejects(scanPacks(table, packs, { ...options, exhaustive: true }), {
    code: "not-found",
  });
});
