import assert from "node:assert/strict";
import { listPacks, openRepository } from "../../mod.ts";
import { site } from "../doctor/support.ts";

Deno.test("PackFile.objects() names a bad option, and works with good ones", async () => {
  using it = site();
  it.git("repack", "-adq");
  using repo = await openRepository(it.path);
  const [pack] = await listPacks(repo);
  assert.throws(() => pack.objects("commit", { signal: true }), /signal is true, expected/);
  assert.throws(() => pack.objects("commit", { onProgress: "yes" }), /onProgress is "yes"/);

  const options = { signal: new AbortController().signal, onProgress: null };
  const ids = await Array.fromAsync(pack.objects("commit", options), ({ id }) => id);
  assert.deepEqual(ids.sort(), it.git("rev-list", "--all").split("\n").sort());
});
