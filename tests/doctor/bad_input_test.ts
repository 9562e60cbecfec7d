// Indexes whose counts are far too large.
import assert from "node:assert/strict";
import * as api from "../../mod.ts";
import { guardAllocations } from "../fuzz/harness.ts";
import { damageChunkFile } from "../support/damage.ts";
import { GRAPH, indexedSite, MIDX, rewrite } from "./support.ts";

Deno.test("no count in an index sizes an allocation", async () => {
  using it = indexedSite();
  const huge = 2 ** 32 - 1;
  const [bitmap] = it.find(/\.bitmap$/);
  // Without chunk BTMP, which new Gits write for a bitmap, no size gives the count of packs away.
  Deno.removeSync(it.at(MIDX));
  const bitmapBytes = Deno.readFileSync(bitmap);
  it.git("multi-pack-index", "write");
  Deno.writeFileSync(bitmap, bitmapBytes);
  damageChunkFile(it.at(GRAPH), (view, { OIDF }) => view.setUint32(OIDF.offset + 1020, huge));
  damageChunkFile(it.at(MIDX), (view) => view.setUint32(8, huge));
  rewrite(bitmap, (bytes) => bytes.fill(0xff, 8, 12).fill(0xff, 32, 36));
  rewrite(it.firstPack.replace(/pack$/, "idx"), (bytes) => bytes.fill(0xff, 1028, 1032));
  using _guard = guardAllocations();
  assert.deepEqual((await it.within(api.inspect)).map(({ findings }) => findings[0].code), [
    "fanout-count",
    "pack-count",
    "bitmap-ewah",
  ]);
  assert.deepEqual((await it.diagnose()).findings.map(({ code }) => code), [
    "idx-size",
    "fanout-count",
    "pack-count",
  ]);
});
