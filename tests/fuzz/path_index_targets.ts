// The target for the path index, which may come from a cache that others can write.
import assert from "node:assert/strict";
import { join } from "node:path";
import { lastModified, openRepository, verifyPathIndex, writePathIndex } from "../../mod.ts";
import { chunksOf, reseal, resealBlocks } from "../support/damage.ts";
import { git } from "../support/git.ts";
import { ROOT } from "../support/scratch.ts";
import { inspectsClean, neverThrows } from "./index_checks.ts";
import { mutate } from "./mutate.ts";

const EVERYTHING = { created: true, showTrees: true };

/** Makes the checksums right again, unless the change has moved them. */
function withChecksums(bytes, seed) {
  return bytes.length === seed.length ? reseal(resealBlocks(bytes, chunksOf(seed).BSUM)) : bytes;
}

/** No file makes a query or a write fail, and one that passes `verify` gives the right answers. */
export function pathIndex({ repositories }) {
  const folder = Deno.makeTempDirSync({ dir: join(repositories[0], "..") });
  const [full, shallow, file] = ["full", "shallow", "path-index"].map((name) => join(folder, name));
  git(folder, ["clone", "-q", "--bare", join(ROOT, "testdata/sample.git"), full]);
  git(folder, ["clone", "-q", "--bare", "--depth=1", `file://${full}`, shallow]);
  let seed;
  let expected;
  return async (random) => {
    using repo = await openRepository(full);
    using clone = await openRepository(shallow);
    seed ??= Deno.readFileSync((await writePathIndex(repo, { revision: "HEAD~1", file })).path);
    expected ??= await lastModified(repo, EVERYTHING);
    const bytes = withChecksums(mutate(seed, random), seed);
    Deno.writeFileSync(file, bytes);
    const isClean = await neverThrows(inspectsClean(bytes, "path-index", random));
    const isSound = (await neverThrows(verifyPathIndex(repo, { file }))).length === 0;
    const found = await neverThrows(lastModified(repo, { ...EVERYTHING, pathIndex: file }));
    if (isSound) assert.deepEqual(found, expected);
    await neverThrows(lastModified(clone, { ...EVERYTHING, pathIndex: file }));
    await neverThrows(writePathIndex(clone, { file }));
    return isClean;
  };
}
