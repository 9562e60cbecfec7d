// The target for the path index, which may come from a cache that others can write.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { lastModified, openRepository, verifyPathIndex, writePathIndex } from "../../mod.ts";
import { git } from "../support/git.ts";
import { ROOT } from "../support/scratch.ts";
import { inspectsClean, neverThrows } from "./index_checks.ts";
import { mutate } from "./mutate.ts";

const BLOCK_SIZE = 4096;
const EVERYTHING = { created: true, showTrees: true };

/** Makes the checksums right again, as one who forges a file would. */
function reseal(bytes, seed) {
  if (bytes.length !== seed.length) return bytes;
  const sealed = Buffer.from(bytes);
  const sumsAt = Number(Buffer.from(seed).readBigUInt64BE(Buffer.from(seed).indexOf("BSUM") + 4));
  for (let start = 0; start < sumsAt; start += BLOCK_SIZE) {
    const sum = crc32(sealed.subarray(start, Math.min(sumsAt, start + BLOCK_SIZE)));
    sealed.writeUInt32BE(sum, sumsAt + 4 * start / BLOCK_SIZE);
  }
  sealed.set(createHash("sha1").update(sealed.subarray(0, -20)).digest(), sealed.length - 20);
  return sealed;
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
    const bytes = reseal(mutate(seed, random), seed);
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
