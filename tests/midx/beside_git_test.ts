// What `expire` and `write` do when Git's own upkeep starts or ends at the worst moment.
import assert from "node:assert/strict";
import { join } from "node:path";
import { expirePacks, openRepository, repackPacks, writeMultiPackIndex } from "../../mod.ts";
import { withFault } from "../faults/injector.ts";
import { gitchunk } from "../support/cli.ts";
import { initRepository } from "../support/git.ts";
import { coveredSite, overlappingSite, Site } from "./support.ts";

const touch = (path) => Deno.writeTextFileSync(path, "");

/** Runs `action` once, just before a file is renamed to a name that matches. */
function beforeRenameTo(pattern, action) {
  const original = Deno.renameSync;
  const restore = () => Deno.renameSync = original;
  Deno.renameSync = (from, to) => {
    if (pattern.test(to)) {
      restore();
      action();
    }
    original(from, to);
  };
  return { [Symbol.dispose]: restore };
}

Deno.test("expire stands back for git maintenance, and for a gc.pid under 12 hours old", async () => {
  using site = coveredSite();
  for (const file of ["objects/maintenance.lock", "gc.pid"].map((it) => join(site.path, it))) {
    touch(file);
    const before = site.state();
    const { code, stderr } = gitchunk(site.path, ["multi-pack-index", "expire"]);
    assert.deepEqual([code, stderr.includes(file)], [128, true]);
    assert.deepEqual(site.state(), before);
    assert.equal((await site.call(expirePacks, { dryRun: true })).packs.length, 4);
    Deno.removeSync(file);
  }
  const pid = join(site.path, "gc.pid");
  const setAge = (hours) => Deno.utimeSync(pid, 0, Math.floor(Date.now() / 1000) - hours * 3600);
  touch(pid);
  setAge(11);
  await site.assertRefuses("locked", expirePacks);
  setAge(13);
  assert.equal((await site.call(expirePacks)).packs.length, 4);
});

Deno.test("git maintenance stands back while expire runs", async () => {
  using site = coveredSite();
  const packs = site.packs();
  let seen;
  function onProgress({ phase }) {
    if (seen || !phase.includes("copies")) return;
    site.git(["maintenance", "run", "--task=gc", "--quiet"]);
    seen = site.packs();
  }
  await site.call(expirePacks, { onProgress });
  assert.deepEqual(seen, packs);
  assert.throws(() => Deno.statSync(join(site.path, "objects/maintenance.lock")));
});

Deno.test("expire in another repository's directory heeds that one's gc and config", async () => {
  using site = coveredSite();
  using borrower = await openRepository(initRepository(join(site.root, "borrower.git")));
  const options = { objectDir: join(site.path, "objects") };
  touch(join(site.path, "gc.pid"));
  await assert.rejects(expirePacks(borrower, options), { code: "locked" });
  Deno.removeSync(join(site.path, "gc.pid"));
  site.git(["config", "extensions.preciousObjects", "true"]);
  await assert.rejects(expirePacks(borrower, options), { code: "precious-objects" });
  site.git(["config", "extensions.preciousObjects", "false"]);
  touch(site.sibling(site.made[0], ".promisor"));
  assert.deepEqual((await expirePacks(borrower, options)).packs, site.made.slice(1).sort());
});

Deno.test("expire puts the packs back if a gc has started meanwhile", async () => {
  using site = coveredSite();
  const packs = site.packs();
  using _ = beforeRenameTo(/\.expiring$/, () => touch(join(site.path, "gc.pid")));
  await assert.rejects(site.call(expirePacks), { code: "locked" });
  assert.deepEqual(site.packs(), packs);
  assert.deepEqual(site.names(/expiring/), []);
});

Deno.test("expire puts the packs back if a whole gc has run meanwhile, counting on them", async () => {
  using site = coveredSite();
  const objects = site.objects();
  const keeping = site.made.map((name) => `--keep-pack=${name.replace(/idx$/, "pack")}`);
  using _ = beforeRenameTo(/\.expiring$/, () => site.git(["repack", "-qadk", ...keeping]));
  await assert.rejects(site.call(expirePacks), /nothing was deleted/);
  assert.deepEqual(site.objects(), objects);
  site.git(["fsck"]);
});

Deno.test("expire keeps a pack that Git has meanwhile kept, freshened or written again", async () => {
  using site = coveredSite();
  const [kept, freshened] = site.made;
  using _ = beforeRenameTo(/\.expiring$/, () => {
    touch(site.sibling(kept, ".keep"));
    site.setMtime(freshened, 1_800_000_000);
  });
  assert.deepEqual((await site.call(expirePacks)).packs, site.made.slice(2).sort());
  assert.deepEqual(site.packs(), [kept, freshened, site.cover].sort());
});

Deno.test("packs that a killed expire left hidden come back, even once the index is gone", async () => {
  for (const command of [expirePacks, repackPacks, writeMultiPackIndex]) {
    using site = coveredSite();
    const { result: { steps } } = await site.trial(() => withFault(() => site.call(expirePacks)));
    const at = steps.findIndex(({ kind, path }) => kind === "unlink" && path.endsWith(".pack")) + 1;
    await withFault(() => site.call(expirePacks), { at, mode: "killed" });
    assert.equal(site.names(/\.expiring$/).length, 4);
    Deno.removeSync(site.at("multi-pack-index.lock"));
    Deno.removeSync(join(site.path, "objects/maintenance.lock"));
    site.git(["fsck"]);
    Deno.removeSync(site.at("multi-pack-index"));

    await site.call(command);
    assert.deepEqual(site.names(/\.expiring$/), []);
    assert.equal(site.warnings.filter((text) => text.startsWith("Restored")).length, 3);
    assert.equal(site.names(/\.pack$/).length, site.packs().length);
    site.git(["fsck"]);
  }
});

Deno.test("expire counts on a cruft pack only if that would not hasten a prune", async () => {
  for (const [newMtime, isDeleted] of [[undefined, true], [1_750_000_000, false]]) {
    using site = new Site();
    const pack = site.addBlobs(["unreachable"]);
    const stdin = `-${pack.replace(/idx$/, "pack")}\n`;
    site.git(["pack-objects", "--quiet", "--cruft", site.at("cruft")], { stdin });
    if (newMtime) site.setMtime(pack, newMtime);
    await site.call(writeMultiPackIndex);
    assert.deepEqual((await site.call(expirePacks)).packs, isDeleted ? [pack] : []);
    assert.equal(site.warnings.some((text) => /cruft/.test(text)), !isDeleted);
  }
});

Deno.test("expire does not count on a link to another folder's pack", async () => {
  using site = coveredSite();
  const elsewhere = join(site.root, "elsewhere.pack");
  Deno.renameSync(site.sibling(site.cover, ".pack"), elsewhere);
  Deno.symlinkSync(elsewhere, site.sibling(site.cover, ".pack"));
  assert.deepEqual((await site.call(expirePacks)).packs, []);
  assert.match(site.warnings[0], /link to another folder/);
});

Deno.test("write starts again if Git deletes packs just as the index is installed", async () => {
  for (const incremental of [false, true]) {
    using site = overlappingSite();
    using _ = beforeRenameTo(/multi-pack-index(-chain)?$/, () => site.git(["repack", "-qad"]));
    assert.equal((await site.call(writeMultiPackIndex, { incremental })).packs, 1);
    site.git(["fsck"]);
  }
});
