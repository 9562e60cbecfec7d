import assert from "node:assert/strict";
import { generatePacks } from "../../bench/generate_packs.ts";
import { concatBytes, fromHex } from "../../lib/core/bytes.ts";
import { withTrailer } from "../../lib/io/trailer.ts";
import {
  openMultiPackIndex,
  verifyMultiPackIndex,
  writeMultiPackIndex,
} from "../../lib/midx/mod.ts";
import { encodePackIndex } from "../../lib/objects/pack/write/index_writer.ts";
import { cliArguments, gitchunk } from "../support/cli.ts";
import { damageChunkFile, flipBit } from "../support/damage.ts";
import { git, gitAtLeast, initRepository, run } from "../support/git.ts";
import { overwrite } from "../support/scratch.ts";
import { overlappingSite, Site } from "./support.ts";

const write = writeMultiPackIndex;

/** An index with chosen IDs and offsets. A write never reads the pack itself. */
async function addFakePack(site, name, entries) {
  const sorted = entries.toSorted((a, b) => a.id < b.id ? -1 : 1);
  const pieces = encodePackIndex({
    ids: fromHex(sorted.map(({ id }) => id).join("")),
    offsets: Float64Array.from(sorted, ({ offset }) => offset),
    crcs: new Uint32Array(sorted.length),
    checksum: "0".repeat(40),
  });
  Deno.writeFileSync(site.at(`${name}.idx`), concatBytes(await withTrailer(pieces, "sha1")));
  Deno.writeFileSync(site.at(`${name}.pack`), new Uint8Array(32));
  site.dateNewPack();
}

for (const hash of ["sha1", "sha256"]) {
  Deno.test(`write has Git's bytes, afresh and on top of an index (${hash})`, async (test) => {
    using site = overlappingSite({ hash });
    const { packs, objects } = await site.assertLikeGit(["write"], write);
    assert.deepEqual([packs, objects], [4, site.objects().length]);
    site.setMtime(site.addPack(site.idsOf(site.made[0]).slice(5)), 5);
    site.setMtime(site.addPack(site.idsOf(site.made[1]).slice(5)), 0);
    await site.assertLikeGit(["write"], write);
    site.addCommits(2);
    const preferredPack = site.made[3].replace(/idx$/, "pack");
    await test.step({
      name: "with a preferred pack that is listed already",
      ignore: !gitAtLeast(55), // Git 2.39 crashes.
      fn: () =>
        site.assertLikeGit(["write", `--preferred-pack=${preferredPack}`], write, {
          preferredPack,
        }),
    });
    const some = [site.made[0], site.made[3], "unknown.idx", ""];
    await site.assertLikeGit(["write", "--stdin-packs"], write, { packs: some }, {
      stdin: some.join("\n"),
    });
  });
}

Deno.test("write settles ties as Git does, and reads indexes of version 1", async () => {
  using site = overlappingSite();
  site.addPack(site.objects().slice(10), ["--index-version=1"]);
  for (const pack of site.packs()) site.setMtime(pack, 1000);
  await site.assertLikeGit(["write"], write);
});

Deno.test("write leaves an index that is up to date, unless told to rebuild", async () => {
  using site = overlappingSite();
  const first = await site.call(write);
  site.setMtime(site.made[3], 1);
  assert.equal((await site.assertLikeGit(["write"], write)).written, false);
  assert.notEqual(
    (await site.call(write, { rebuild: true })).checksum ?? first.checksum,
    first.checksum,
  );
});

Deno.test("write has Git's bytes for offsets past 2 GiB and past 4 GiB", async () => {
  using site = new Site();
  const id = (digit) => digit.repeat(40);
  await addFakePack(site, "a", [{ id: id("1"), offset: 12 }, { id: id("3"), offset: 2 ** 31 + 5 }]);
  await site.assertLikeGit(["write"], write);
  await addFakePack(site, "b", [{ id: id("2"), offset: 2 ** 40 + 1 }, { id: id("4"), offset: 12 }]);
  await site.assertLikeGit(["write"], write);
  using index = await site.call(openMultiPackIndex);
  assert.deepEqual([0, 1, 2].map((i) => index.at(i).offset), [12, 2 ** 40 + 1, 2 ** 31 + 5]);
});

Deno.test("write has Git's bytes for IDs that share a long prefix", async () => {
  using site = new Site();
  for (const [name, step] of [["a", 2], ["é", 3], ["z", 5]]) {
    const ids = Array.from({ length: 3000 }, (_, i) => (i * step).toString(16).padStart(40, "7"));
    await addFakePack(site, name, [...new Set(ids)].map((id, i) => ({ id, offset: 12 + i })));
  }
  await site.assertLikeGit(["write"], write);
});

Deno.test("write and verify handle more packs than there are file descriptors", async () => {
  using site = new Site();
  generatePacks(site.path, 300, 1000);
  const { state } = await site.trial(() => site.git(["multi-pack-index", "write"]));
  for (const verb of ["write", "verify"]) {
    const command = [Deno.execPath(), ...cliArguments(site.path), "multi-pack-index", verb];
    const limited = run("sh", ["-c", 'ulimit -n 128 && exec "$@"', "sh", ...command], {
      cwd: site.path,
    });
    assert.deepEqual([limited.code, limited.stderr], [0, ""]);
  }
  assert.deepEqual(site.state(), state);
});

Deno.test("write passes over an index without a pack, and one that cannot be read", async () => {
  using site = overlappingSite();
  Deno.removeSync(site.sibling(site.made[3], ".pack"));
  overwrite(site.at(site.made[2]), "junk");
  await site.assertLikeGit(["write"], write);
  assert.equal(site.warnings.length, 2);
});

Deno.test("write refuses no packs, an empty preferred pack and an unknown version", async () => {
  using site = new Site();
  await site.assertRefuses("no-packs", write);
  const preferredPack = site.addPack([]);
  await site.assertRefuses("preferred-pack", write, { preferredPack });
  await site.assertRefuses("config-value", write, {}, ["midx.version=3"]);
  await site.assertLikeGit(["write"], write);
});

const DAMAGES = {
  "a wrong checksum": (site) => flipBit(site.at("multi-pack-index"), 1500),
  "a bad signature": (site) =>
    damageChunkFile(site.at("multi-pack-index"), (view) => view.setUint8(0, 0)),
  "a pack number out of range": (site) =>
    damageChunkFile(
      site.at("multi-pack-index"),
      (view, { OOFF }) => view.setUint32(OOFF.offset, 99),
    ),
  "a pack that is gone": (site) => {
    for (const ending of [".idx", ".pack"]) Deno.removeSync(site.sibling(site.made[3], ending));
  },
};

for (const [name, damage] of Object.entries(DAMAGES)) {
  Deno.test(`write carries nothing over from an index with ${name}`, async () => {
    using site = overlappingSite();
    await site.call(write, { preferredPack: site.made[0] });
    site.addCommits(1);
    damage(site);
    await site.call(write);
    assert.match(site.warnings.join(), /multi-pack-index/);
    const ours = site.read("multi-pack-index");
    Deno.removeSync(site.at("multi-pack-index"));
    site.git(["multi-pack-index", "write"]);
    assert.deepEqual(ours, site.read("multi-pack-index"));
  });
}

Deno.test("write starts again when a repack removes a pack under it", async () => {
  using site = new Site();
  generatePacks(site.path, 60, 10);
  const gone = site.packs().slice(0, 20);
  const onProgress = ({ phase }) => {
    if (!phase.startsWith("Merging")) return;
    for (const pack of gone.splice(0)) Deno.removeSync(site.at(pack));
  };
  assert.equal((await site.call(write, { onProgress })).packs, 40);
  assert.deepEqual(await site.call(verifyMultiPackIndex), []);
});

Deno.test("a held lock, and an abort in any phase, leave the old files", async () => {
  using site = overlappingSite();
  await site.call(write, { bitmap: true });
  site.addCommits(1);
  const phases = new Set();
  const before = site.state();
  await site.trial(() =>
    site.call(write, { bitmap: true, onProgress: ({ phase }) => phases.add(phase) })
  );
  assert.ok(phases.size > 4);
  for (const last of phases) {
    const controller = new AbortController();
    const onProgress = ({ phase }) => phase === last && controller.abort();
    await assert.rejects(
      site.call(write, { bitmap: true, onProgress, signal: controller.signal }),
      { name: "AbortError" },
    );
    assert.deepEqual(site.state(), before);
  }
  Deno.writeTextFileSync(site.at("multi-pack-index.lock"), "");
  await site.assertRefuses("locked", write);
});

Deno.test("write follows core.sharedRepository and --object-dir", async () => {
  using site = overlappingSite();
  const config = ["core.sharedRepository=0640"];
  await site.assertLikeGit(["write"], write, {}, { config });
  const expected = site.read("multi-pack-index");
  const borrower = initRepository(`${site.root}/borrower.git`);
  Deno.removeSync(site.at("multi-pack-index"));
  Deno.writeTextFileSync(`${borrower}/objects/info/alternates`, `${site.path}/objects\n`);
  const args = ["multi-pack-index", "--object-dir=../site.git/objects", "write"];
  assert.equal(gitchunk(borrower, args, { scope: site.root }).code, 0);
  assert.deepEqual(site.read("multi-pack-index"), expected);
  git(borrower, ["multi-pack-index", `--object-dir=${site.path}/objects`, "verify"]);
});

Deno.test("every command works on an object directory that is no alternate", async () => {
  using site = overlappingSite();
  const stranger = initRepository(`${site.root}/stranger.git`);
  const flag = "--object-dir=../site.git/objects";
  const ours = (...args) =>
    gitchunk(stranger, ["multi-pack-index", flag, ...args], { scope: site.root });
  const { state } = await site.trial(() => site.git(["multi-pack-index", "write"]));
  assert.equal(ours("write").stderr, "");
  assert.deepEqual(site.state(), state);

  const objects = site.objects();
  const tips = `${site.root}/tips`;
  Deno.writeTextFileSync(tips, `${site.git(["rev-parse", "main"])}\n`);
  const bitmap = ["write", "--bitmap", `--refs-snapshot=${tips}`];
  for (const args of [["repack"], ["expire"], bitmap, ["verify", "--deep"]]) {
    const { code, stderr } = ours(...args);
    assert.deepEqual([args, code, stderr], [args, 0, ""]);
  }
  assert.equal(site.packs().length, 1);
  assert.deepEqual(site.objects(), objects);
  site.git(["rev-list", "--test-bitmap", "main"]);
  await site.assertRefuses("object-dir", write, { objectDir: `${site.root}/absent` });
});

Deno.test("write takes a pack by either name or by its path, and warns of an unknown one", async () => {
  using site = overlappingSite();
  const [first, second, third] = site.made;
  const packs = [first, second.replace(/idx$/, "pack"), site.sibling(third, ".pack"), "", "no.idx"];
  const stdin = `${first}\n${second}\n${third}\n`;
  await site.assertLikeGit(["write", "--stdin-packs"], write, { packs }, { stdin });
  assert.equal(site.warnings.length, 1);
  assert.match(site.warnings[0], /"no\.idx"/);
});

Deno.test("write --json tells what was written, or why nothing was", () => {
  using site = overlappingSite();
  const run = () => JSON.parse(gitchunk(site.path, ["multi-pack-index", "write", "--json"]).stdout);
  assert.deepEqual(run(), {
    written: true,
    path: site.at("multi-pack-index"),
    checksum: site.read("multi-pack-index").subarray(-20).toHex(),
    packs: site.packs().length,
    objects: site.objects().length,
  });
  assert.deepEqual(run(), { written: false, reason: "up-to-date" });
});
