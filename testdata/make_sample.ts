// Makes sample.git, and in sample.expected/ the index files that Git writes for it.
// Run with Git 2.55 on PATH: deno run --allow-all testdata/make_sample.ts
import { join } from "node:path";
import { git, initRepository } from "../tests/support/git.ts";
import { addRandomCommits } from "../tests/support/history.ts";
import { seededRandom } from "../tests/support/random.ts";
import { copyTree, ROOT, scratchDir } from "../tests/support/scratch.ts";

using scratch = scratchDir();
const repository = initRepository(scratch.at("sample.git"));
const random = seededRandom(3);
for (const count of [60, 25, 15]) {
  addRandomCommits(repository, random, count);
  if (count !== 60) continue;
  git(repository, ["tag", "--annotate", "--message=Version 1", "v1", "main"]);
  git(repository, ["repack", "-adfnq", "--no-write-bitmap-index"]);
}
const sample = join(ROOT, "testdata/sample.git");
const expected = join(ROOT, "testdata/sample.expected");
for (const folder of [sample, expected]) {
  await Deno.remove(folder, { recursive: true }).catch(() => {});
}
copyTree(repository, sample);

Deno.mkdirSync(expected);
git(repository, ["commit-graph", "write", "--reachable"]);
git(repository, ["multi-pack-index", "write"]);
Deno.copyFileSync(join(repository, "objects/info/commit-graph"), join(expected, "commit-graph"));
Deno.copyFileSync(
  join(repository, "objects/pack/multi-pack-index"),
  join(expected, "multi-pack-index"),
);
