import assert from "node:assert/strict";
import * as api from "../../mod.ts";
import { overlappingSite } from "../midx/support.ts";
import { filesUnder } from "../support/scratch.ts";

const LONG_CALL = { objectDir: 1, signal: "stop", onProgress: true };
const LAYER = {
  ...LONG_CALL,
  threads: -1,
  bitmap: "no",
  incremental: "no",
  writeChainFile: "no",
  base: 1,
};

/** For each call, a wrong value of each option. */
const WRONG = {
  openCommitGraph: { objectDir: 1 },
  writeCommitGraph: {
    ...LONG_CALL,
    threads: 1.5,
    from: "refs",
    append: "no",
    changedPaths: "no",
    filterVersion: 3,
    maxNewFilters: "1",
    split: "yes",
    sizeMultiple: -1,
    maxCommits: 0.5,
    expireTime: "now",
    rebuild: "no",
  },
  verifyCommitGraph: { ...LONG_CALL, deep: "no", shallow: "no" },
  openMultiPackIndex: { objectDir: 1 },
  writeMultiPackIndex: { ...LAYER, preferredPack: 1, packs: "a.idx", tips: "main", rebuild: "no" },
  compactMultiPackIndex: { ...LAYER, from: 1, to: 2 },
  verifyMultiPackIndex: { ...LONG_CALL, deep: "no" },
  expirePacks: LONG_CALL,
  repackPacks: { ...LONG_CALL, batchSize: "1m" },
};

for (const [call, options] of Object.entries(WRONG)) {
  Deno.test(`${call} names a wrong option, and changes no file`, async () => {
    using site = overlappingSite();
    const before = filesUnder(site.path);
    for (const [name, value] of Object.entries(options)) {
      const expected = { name: "RangeError", message: new RegExp(`: ${name} is .+, expected `) };
      await assert.rejects(site.call(api[call], { [name]: value }), expected, name);
    }
    await assert.rejects(site.call(api[call], "deep"), {
      name: "TypeError",
      message: /expected an object/,
    });
    assert.deepEqual(filesUnder(site.path), before);
  });
}
