// Maintenance in a repository that is damaged already must not make it worse, and must say so.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { openRepository, writeMultiPackIndex } from "../../mod.ts";
import { gitchunk } from "../support/cli.ts";
import { git, gitAtLeast, gitLines } from "../support/git.ts";
import { overwrite } from "../support/scratch.ts";
import {
  addLooseCommit,
  assertIntact,
  looseCount,
  looseFile,
  maintain,
  objectsOf,
  packFiles,
  repositoryWith,
  settle,
  snapshot,
  storeBlob,
} from "./support.ts";

const MIDX = "objects/pack/multi-pack-index";

/** Packs some objects, and gives the pack's path without its ending. */
function packOf(it, ids) {
  const stdin = ids.map((id) => `${id}\n`).join("");
  const checksum = git(it.path, ["pack-objects", "-q", "objects/pack/pack"], { stdin });
  return it.at(`objects/pack/pack-${checksum}`);
}

function flipByte(file, offset) {
  const bytes = Deno.readFileSync(file);
  overwrite(file, bytes.with(offset, bytes[offset] ^ 0x55));
}

function cutShort(file) {
  overwrite(file, Deno.readFileSync(file).subarray(0, 24));
}

function damageEntry(it, stem, id) {
  const entries = gitLines(it.path, ["show-index"], { stdin: Deno.readFileSync(`${stem}.idx`) });
  flipByte(`${stem}.pack`, parseInt(entries.find((line) => line.includes(id))) + 6);
}

const DAMAGE = {
  "entry": damageEntry,
  "entry in a kept pack": (it, stem, id) => {
    damageEntry(it, stem, id);
    Deno.writeTextFileSync(`${stem}.keep`, "");
  },
  "pack": (_it, stem) => cutShort(`${stem}.pack`),
  "idx": (_it, stem) => cutShort(`${stem}.idx`),
};
for (const [part, damage] of Object.entries(DAMAGE)) {
  for (const form of ["bitmap", "incremental"]) {
    const title = `a loose object that stands in for a damaged ${part} stays readable (${form})`;
    Deno.test(title, { ignore: form === "incremental" && !gitAtLeast(50) }, async () => {
      using it = repositoryWith([2]);
      const ids = Array.from({ length: 40 }, (_, nth) => storeBlob(it.path, `text ${nth}`));
      const stem = packOf(it, ids);
      for (const id of ids.slice(1)) Deno.removeSync(looseFile(it.path, id));
      using repo = await openRepository(it.path);
      await writeMultiPackIndex(repo, { [form]: true, preferredPack: `${stem}.pack` });
      damage(it, stem, ids[0]);
      addLooseCommit(it.path, "new");
      for (let run = 0; run < 3; run++) {
        const { problems } = await maintain(it.path);
        assert.equal(git(it.path, ["cat-file", "blob", ids[0]]), "text 0");
        assert.ok(problems.some(({ message }) => message.includes(stem)));
        assert.ok(looseCount(it.path) <= 1);
      }
    });
  }
}

for (const ending of [".pack", ".idx"]) {
  for (const isListed of [false, true]) {
    Deno.test(`a short ${ending} is a problem, and hides no copy (listed: ${isListed})`, async () => {
      using it = repositoryWith([20]);
      await settle(it.path);
      const id = git(it.path, ["rev-parse", "main^{tree}"]);
      const stem = packOf(it, [id]);
      if (isListed) git(it.path, ["multi-pack-index", "write"]);
      cutShort(stem + ending);
      for (const options of [{ dryRun: true }, { auto: true }, {}]) {
        const { problems } = await maintain(it.path, options);
        assert.deepEqual(problems.map(({ message }) => message.includes(stem + ending)), [true]);
      }
      git(it.path, ["multi-pack-index", "verify"]);
      git(it.path, ["cat-file", "-p", id]);
    });
  }
}

Deno.test("--auto replaces an index that does not open, with its bitmap", async () => {
  using it = repositoryWith([10]);
  git(it.path, ["multi-pack-index", "write", "--bitmap"]);
  const objects = objectsOf(it.path);
  cutShort(it.at(MIDX));
  assert.ok((await maintain(it.path, { auto: true })).ok);
  assertIntact(it.path, objects);
  git(it.path, ["rev-list", "--test-bitmap", "main"]);
});

Deno.test("--auto puts back a pack that a killed run has hidden", async () => {
  using it = repositoryWith([3]);
  await settle(it.path);
  const stem = packOf(it, [git(it.path, ["rev-parse", "main"])]);
  Deno.renameSync(`${stem}.idx`, `${stem}.idx.expiring`);
  await maintain(it.path, { auto: true });
  assert.ok(existsSync(`${stem}.idx`));
});

Deno.test("a listed pack that is gone gets a warning only if objects went with it", async () => {
  using it = repositoryWith([20]);
  const unique = storeBlob(it.path, "unique");
  const stems = [unique, git(it.path, ["rev-parse", "main"])].map((id) => packOf(it, [id]));
  Deno.removeSync(looseFile(it.path, unique));
  git(it.path, ["multi-pack-index", "write"]);
  for (const file of packFiles(it.path, "")) {
    if (stems.some((stem) => file.startsWith(stem))) Deno.removeSync(file);
  }
  const { warnings } = await maintain(it.path, { auto: true });
  const name = stems[0].slice(-40);
  assert.deepEqual(warnings.map((message) => message.includes(name)), [true]);
  git(it.path, ["multi-pack-index", "verify"]);
});

Deno.test("an index whose packs are all gone is a problem", async () => {
  using it = repositoryWith([]);
  storeBlob(it.path, "text");
  await settle(it.path);
  for (const file of packFiles(it.path, "")) if (file !== it.at(MIDX)) Deno.removeSync(file);
  assert.deepEqual((await maintain(it.path)).problems.map(({ code }) => code), ["no-packs"]);
});

Deno.test("a roll-up that fails stops neither the index nor the deleting of old packs", async () => {
  using it = repositoryWith([20, 20]);
  const old = packFiles(it.path);
  await maintain(it.path);
  const ids = ["a", "b"].map((text) => storeBlob(it.path, text));
  const [stem] = ids.map((id) => packOf(it, [id]));
  git(it.path, ["prune-packed"]);
  damageEntry(it, stem, ids[0]);
  const { ok, actions } = await maintain(it.path);
  assert.deepEqual([ok, actions], [false, ["write-multi-pack-index", "expire-packs"]]);
  assert.ok(old.every((file) => !existsSync(file)));

  const index = () => snapshot(it.path).find(([name]) => name === MIDX);
  const before = index();
  assert.equal((await maintain(it.path)).ok, false);
  assert.deepEqual(index(), before);
});

Deno.test("old packs that have to stay do not stop the indexing of new ones", async () => {
  using it = repositoryWith([20, 20]);
  const old = packFiles(it.path);
  await maintain(it.path);
  flipByte(packFiles(it.path).find((file) => !old.includes(file)), 40);
  storeBlob(it.path, "new");
  const { ok, actions } = await maintain(it.path);
  assert.deepEqual([ok, actions.includes("write-multi-pack-index")], [false, true]);
  assert.ok(old.every((file) => existsSync(file)));
});

/** Makes a function of Deno's fail for one path, as if that were another user's. */
function refuse(name, path) {
  const original = Deno[name];
  Deno[name] = (target, ...rest) => {
    if (target === path) throw new Deno.errors.PermissionDenied("Operation not permitted");
    return original(target, ...rest);
  };
  return { [Symbol.dispose]: () => Deno[name] = original };
}

Deno.test("a pack stays, and stays listed, while its older copy cannot be freshened", async () => {
  using it = repositoryWith([10]);
  const [older] = packFiles(it.path);
  const newer = `${packOf(it, [git(it.path, ["rev-parse", "main"])])}.pack`;
  Deno.utimeSync(older, 1e9, 1e9);
  git(it.path, ["multi-pack-index", "write", "--bitmap"]);
  {
    using _refusal = refuse("utimeSync", older);
    assert.deepEqual((await settle(it.path)).reasons, ["pack-kept"]);
    assert.ok(existsSync(newer));
  }
  await settle(it.path);
  assert.deepEqual(packFiles(it.path), [older]);
  assert.ok(Deno.statSync(older).mtime > 1e12);
});

Deno.test("a folder that cannot be read does not keep the other objects loose", async () => {
  using it = repositoryWith([]);
  const [id] = ["a", "b", "c"].map((text) => storeBlob(it.path, text));
  const folder = it.at("objects", id.slice(0, 2));
  using _refusal = refuse("readDirSync", folder);
  const { problems } = await maintain(it.path);
  assert.deepEqual(problems.map(({ message }) => message.includes(folder)), [true]);
  assert.equal(looseCount(it.path), 1);
});

Deno.test("--quiet warns when the bitmap has to be given up", () => {
  using it = repositoryWith([10]);
  git(it.path, ["multi-pack-index", "write", "--bitmap"]);
  addLooseCommit(it.path, "new");
  Deno.removeSync(looseFile(it.path, git(it.path, ["rev-parse", "main:file"])));
  const { stdout, stderr } = gitchunk(it.path, ["maintenance", "run", "--quiet"]);
  assert.equal(stdout, "");
  assert.match(stderr, /without a bitmap/);
});
