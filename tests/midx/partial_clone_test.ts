import assert from "node:assert/strict";
import { join } from "node:path";
import * as api from "../../mod.ts";
import { git, gitLines, initRepository } from "../support/git.ts";
import { scratchDir } from "../support/scratch.ts";
import { Site } from "./support.ts";

const touch = (path) => Deno.writeTextFileSync(path, "");

/** The IDs in a site's promisor packs, and those that are just in its other packs. */
function objectsByKind(site) {
  const markers = site.names(/\.promisor$/);
  const promisorPacks = markers.map((name) => name.replace(/promisor$/, "idx"));
  const promised = new Set(promisorPacks.flatMap((pack) => site.idsOf(pack)));
  return {
    promised: [...promised].sort(),
    local: site.objects().filter((id) => !promised.has(id)),
  };
}

function partialSite() {
  const site = new Site();
  site.git(["config", "remote.origin.promisor", "true"]);
  site.addPromised = (texts) => touch(site.sibling(site.addBlobs(texts), ".promisor"));
  return site;
}

Deno.test("repack gathers promisor packs and local packs apart", async () => {
  using site = partialSite();
  site.addPromised(["fetched 1", "fetched 2"]);
  site.addBlobs(["local 1"]);
  site.addPromised(["fetched 3"]);
  // The newest pack is local, and wins an object that is also promised.
  const before = objectsByKind(site);
  site.addPack([before.promised[0], ...before.local]);
  await site.call(api.writeMultiPackIndex);

  const planned = await site.call(api.repackPacks, { dryRun: true });
  const { created, createdPromisor, ...gathered } = await site.call(api.repackPacks);
  assert.deepEqual(gathered, planned);
  assert.deepEqual([gathered.packs.length, gathered.objects], [4, 4]);
  assert.deepEqual(site.idsOf(createdPromisor), before.promised);
  assert.deepEqual(site.idsOf(created), before.local);
  await site.call(api.expirePacks);
  assert.deepEqual(site.packs(), [created, createdPromisor].sort());
  assert.deepEqual(objectsByKind(site), before);
  assert.deepEqual(site.warnings, []);
});

Deno.test("repack leaves one promisor pack and one local pack as they are", async () => {
  using site = partialSite();
  site.addPromised(["fetched"]);
  site.addBlobs(["local"]);
  await site.call(api.writeMultiPackIndex);
  assert.deepEqual(await site.call(api.repackPacks), { packs: [], objects: 0 });
});

Deno.test("unpushed objects of a real partial clone survive upkeep and then git gc", async () => {
  using scratch = scratchDir();
  const server = initRepository(scratch.at("server"), { bare: false });
  const clone = scratch.at("clone");
  function commit(path, name, content, config = []) {
    Deno.writeTextFileSync(join(path, name), content);
    git(path, [...config, "add", name]);
    git(path, ["commit", "--quiet", "--message", name]);
  }
  git(server, ["config", "uploadpack.allowFilter", "true"]);
  commit(server, "a", "on the server");
  git(scratch.path, ["clone", "--quiet", "--filter=blob:none", `file://${server}`, clone]);
  // The large file gets a pack of its own, which is too large for the batch.
  const large = Array.from({ length: 30_000 }, (_, i) => (i * i).toString(36)).join();
  commit(clone, "large", large, ["-c", "core.bigFileThreshold=10k"]);
  git(clone, ["repack", "-qd"]);
  const blob = git(clone, ["rev-parse", "HEAD:large"]);
  commit(clone, "large", "small again");
  git(clone, ["repack", "-qd"]);

  using repo = await api.openRepository(clone);
  await api.writeMultiPackIndex(repo);
  assert.equal((await api.repackPacks(repo, { batchSize: 20_000 })).packs.length, 4);
  assert.equal((await api.expirePacks(repo)).packs.length, 4);
  git(clone, ["gc", "--quiet", "--prune=now"]);
  const all = gitLines(clone, ["cat-file", "--batch-all-objects", "--batch-check=%(objectname)"]);
  assert.ok(all.includes(blob));
});
