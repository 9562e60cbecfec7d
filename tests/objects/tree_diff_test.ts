import assert from "node:assert/strict";
import { toHex } from "../../lib/core/bytes.ts";
import { TreeDiff } from "../../lib/objects/tree_diff.ts";
import { Site } from "../midx/support.ts";
import { seeds } from "../support/random.ts";
import { treeBytes } from "../support/raw_objects.ts";

for (const seed of seeds(2)) {
  Deno.test(`long trees whose IDs are full of zeros differ as Git says (seed ${seed})`, () => {
    using site = new Site({ seed, hash: seed % 2 ? "sha1" : "sha256" });
    const { random } = site;
    const idLength = seed % 2 ? 20 : 32;
    const diff = new TreeDiff(idLength);
    for (const zeroShare of [0, 0.01, 0.05, 0.3, 0.9]) {
      const byte = () => random.chance(zeroShare) ? 0 : 1 + random.below(255);
      const newId = () => toHex(Uint8Array.from({ length: idLength }, byte).fill(1, 3, 4));
      const entries = Array.from(
        { length: 3000 },
        (_, i) => ["100644", `${1000 + i}${" 100644".repeat(random.below(4))}`, newId()],
      );
      const changed = entries.filter(() => !random.chance(0.01))
        .map(([mode, name, id]) => [mode, name, random.chance(0.03) ? newId() : id]);
      const trees = [entries, changed].map((list) => treeBytes(list));
      const ids = trees.map((stdin) =>
        site.git(["hash-object", "-w", "--literally", "-t", "tree", "--stdin"], { stdin })
      );
      const names = [];
      diff.reset(...trees);
      while (diff.next()) names.push(new TextDecoder().decode(diff.before.name()));
      assert.deepEqual(names, site.lines(["diff-tree", "--name-only", ...ids]));
    }
  });
}
