import assert from "node:assert/strict";
import * as gitchunk from "../../mod.ts";

// The options are checked before the repository is touched, so none is needed.
const CALLS = {
  aheadBehind: (options) => gitchunk.aheadBehind(undefined, "main", [], options),
  mergeBases: (options) => gitchunk.mergeBases(undefined, ["a", "b"], options),
  checkAncestry: (options) => gitchunk.checkAncestry(undefined, "a", "b", options),
  lastModified: (options) => gitchunk.lastModified(undefined, options),
  listCommits: (options) => gitchunk.listCommits(undefined, ["main"], options),
  countCommits: (options) => gitchunk.countCommits(undefined, ["main"], options),
  listObjects: (options) => gitchunk.listObjects(undefined, ["main"], options),
  countObjects: (options) => gitchunk.countObjects(undefined, ["main"], options),
};

function refuses(name, options, expected) {
  return assert.rejects(async () => await CALLS[name](options), expected, name);
}

Deno.test("every history call names an option of the wrong kind", async () => {
  for (const name in CALLS) {
    await refuses(name, { onProgress: 1 }, /RangeError: .*onProgress is 1, expected a function/);
    await refuses(name, null, /TypeError: .*the options are null/);
  }
  await refuses("listCommits", { firstParent: "no" }, /RangeError: .*firstParent is "no"/);
  await refuses("countObjects", { useBitmaps: 1 }, /RangeError: .*useBitmaps is 1/);
  await refuses("lastModified", { showTrees: "no" }, /RangeError: .*showTrees is "no"/);
});

Deno.test("paths or a revision of the wrong type are a TypeError", async () => {
  await refuses("countCommits", { paths: "docs" }, /TypeError: Cannot use the paths/);
  await refuses("lastModified", { paths: "docs" }, /TypeError: Cannot use the paths/);
  await refuses("lastModified", { revision: 1 }, /TypeError: Cannot resolve the revision/);
});
