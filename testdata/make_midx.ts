// Makes midx.expected/: the multi-pack-indexes and bitmaps that Git writes for sample.git. The
// bitmaps have lookup tables, and the single file's has pseudo-merges.
// Run with Git 2.55 on PATH: deno run --allow-all testdata/make_midx.ts
import { dirname, join } from "node:path";
import { play, RECORDINGS } from "../tests/midx/recorded.ts";
import { git } from "../tests/support/git.ts";
import { filesUnder, ROOT, scratchDir } from "../tests/support/scratch.ts";

const PSEUDO_MERGES = ["pattern=refs/", "threshold=now", "stableThreshold=never"];

using scratch = scratchDir();
const expected = join(ROOT, "testdata/midx.expected");
await Deno.remove(expected, { recursive: true }).catch(() => {});
for (const name of Object.keys(RECORDINGS)) {
  const merges = name === "single" ? PSEUDO_MERGES.map((it) => `bitmapPseudoMerge.all.${it}`) : [];
  const config = ["pack.writeBitmapLookupTable=true", ...merges].flatMap((it) => ["-c", it]);
  play(name, scratch.at(name), (args, stdin) => {
    // Only refs that have no entry of their own go into a pseudo-merge.
    const snapshot = scratch.at("snapshot");
    const extra = name === "single" ? [`--refs-snapshot=${snapshot}`] : [];
    Deno.writeTextFileSync(snapshot, `${git(scratch.at(name), ["rev-parse", "v1"])}\n`);
    git(scratch.at(name), [...config, ...args, ...extra], { stdin });
  });
  for (const [file, bytes] of Object.entries(filesUnder(scratch.at(name, "objects/pack")))) {
    if (!file.startsWith("multi-pack-index")) continue;
    Deno.mkdirSync(dirname(join(expected, name, file)), { recursive: true });
    Deno.writeFileSync(join(expected, name, file), bytes);
  }
}
