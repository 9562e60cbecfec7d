// A multi-pack-index that names files which are not its own.
import assert from "node:assert/strict";
import { basename } from "node:path";
import * as api from "../../mod.ts";
import { MIDX, site } from "../doctor/support.ts";
import { damageChunkFile } from "../support/damage.ts";
import { assertRefused } from "../support/refusal.ts";

Deno.test("a pack name in a multi-pack-index cannot lead out of the pack folder", async () => {
  using it = site();
  // A second copy of a pack supplies no object, so `expire` would delete it.
  for (const ending of ["pack", "idx"]) {
    for (const copy of ["objects/pack/aaaaaa", "objects/aaa"]) {
      Deno.copyFileSync(it.secondPack.replace(/pack$/, ending), it.at(`${copy}.${ending}`));
    }
  }
  it.git("multi-pack-index", "write", `--preferred-pack=${basename(it.secondPack)}`);
  assert.deepEqual((await it.within(api.expirePacks, { dryRun: true })).packs, ["aaaaaa.idx"]);
  for (const start of ["../", "..\\"]) {
    damageChunkFile(
      it.at(MIDX),
      (view, { PNAM }) =>
        new Uint8Array(view.buffer).set(new TextEncoder().encode(start), PNAM.offset),
    );
    await assertRefused(
      it,
      { expire: api.expirePacks, repack: api.repackPacks },
      /not a plain name/,
    );
  }
  assert.ok((await it.repair()).ok);
  assert.equal(it.find(/^objects\/aaa\./).length, 2);
});
