// Makes dates.git, whose committer lines are odd, and graphs.expected/ from recorded_writes.ts.
// Run with Git 2.55 on PATH: deno run --allow-all testdata/make_graphs.ts
import { join } from "node:path";
import { commitsDated, gitWrite } from "../tests/commit-graph/support.ts";
import { initRepository } from "../tests/support/git.ts";
import { copyFixture, copyTree, ROOT, scratchDir } from "../tests/support/scratch.ts";
import { RECORDED_WRITES } from "./recorded_writes.ts";

const BRANCHES = {
  unparsable: ["", " abc", " -", " +5", " 123abc", "\t\r 007 +0000", " x> 99 +0000"],
  far: [" 17179869189 +0000", " 5 +0000", " 9007199254740993 +0000", " 6 +0000"],
  negative: [" -5 +0000", " 1 +0000"],
  huge: [" 99999999999999999999999 +0000"],
  wrapping: [" -1 +0000", " 1 +0000"],
};

const dates = join(ROOT, "testdata/dates.git");
const expected = join(ROOT, "testdata/graphs.expected");
for (const folder of [dates, expected]) {
  await Deno.remove(folder, { recursive: true }).catch(() => {});
}
initRepository(dates);
for (const [branch, endings] of Object.entries(BRANCHES)) commitsDated(dates, endings, { branch });

for (const [name, { fixture, steps }] of Object.entries(RECORDED_WRITES)) {
  using scratch = scratchDir();
  const path = copyFixture(fixture, scratch.path);
  for (const { flags, config } of steps) gitWrite(path, ["--reachable", ...flags], { config });
  copyTree(join(path, "objects/info"), join(expected, name));
}
