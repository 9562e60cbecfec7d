import assert from "node:assert/strict";
import { BitmapLayer } from "../../lib/bitmap/layer.ts";
import {
  openMultiPackIndex,
  verifyMultiPackIndex,
  writeMultiPackIndex,
} from "../../lib/midx/mod.ts";
import { overlappingSite, Site } from "../midx/support.ts";
import { gitchunk } from "../support/cli.ts";
import { flipBit, reseal } from "../support/damage.ts";
import { git } from "../support/git.ts";
import { commitText, writeLoose } from "../support/raw_objects.ts";
import { overwrite } from "../support/scratch.ts";

const write = writeMultiPackIndex;

function bitmapOf(site, pattern = /^multi.*bitmap$/) {
  const path = site.at(site.names(pattern)[0]);
  return new BitmapLayer(path, Deno.readFileSync(path), site.hash);
}

async function commitsWithEntries(site) {
  using index = await site.call(openMultiPackIndex);
  return bitmapOf(site).scanEntries().map(({ position }) => index.at(position).id);
}

for (const [hash, lookupTable] of [["sha1", false], ["sha256", true]]) {
  Deno.test(`Git accepts every entry, and serves a clone from them (${hash})`, async () => {
    using site = overlappingSite({ hash });
    site.addCommits(260);
    await site.call(write, { bitmap: true, threads: 1 }, [
      `pack.writeBitmapLookupTable=${lookupTable}`,
    ]);
    const file = bitmapOf(site);
    const entries = await commitsWithEntries(site);
    assert.equal(file.flags, lookupTable ? 0x15 : 0x05);
    assert.ok(file.scanEntries().some(({ base }) => base >= 0));
    for (const id of entries) site.git(["rev-list", "--test-bitmap", id]);
    const dated = site.lines(["rev-list", "--all", "--timestamp"]).sort().reverse();
    assert.ok(dated.slice(0, 100).every((line) => entries.includes(line.split(" ")[1])));
    assert.ok(entries.length < dated.length / 2);

    git(site.root, ["clone", "--quiet", "--mirror", "--no-local", site.path, "clone.git"]);
    git(`${site.root}/clone.git`, ["fsck", "--strict"]);
    await site.call(write, { bitmap: true, threads: 3, rebuild: true }, [
      `pack.writeBitmapLookupTable=${lookupTable}`,
    ]);
    assert.deepEqual(bitmapOf(site).bytes, file.bytes);
  });
}

Deno.test("the name hashes are those that git repack computes", async () => {
  using site = new Site();
  const paths = [
    "a b\tc",
    "dir/sub/é.txt",
    "dir/v\vf\f",
    "a/very/long/path/that/outlasts/the/hash.c",
  ];
  const commits = paths.map((path, i) =>
    `commit refs/heads/main\ncommitter T <t@example.invalid> ${
      i + 1
    } +0000\ndata 0\nM 100644 inline ${path}\ndata 1\n${i}\n`
  );
  site.git(["fast-import", "--quiet"], { stdin: commits.join("") });
  site.git(["tag", "-am", "Tag", "v1", "main"]);
  site.git(["repack", "-adbq"]);
  const { objects } = await site.call(write, { bitmap: true });
  const [theirs, ours] = [bitmapOf(site, /^pack.*bitmap$/), bitmapOf(site)].map((file) =>
    Array.from(
      { length: objects },
      (_, position) => file.nameHashAt(file.sections(objects), position),
    )
  );
  assert.deepEqual(ours, theirs);
  assert.ok(new Set(ours).size > 10);
  await site.call(write, { bitmap: true, rebuild: true }, ["pack.writeBitmapHashCache=false"]);
  assert.equal(bitmapOf(site).flags, 0x01);
});

Deno.test("pack.preferBitmapTips and --refs-snapshot steer the choice of commits", async () => {
  using site = new Site();
  site.addCommits(300);
  await site.call(write, { bitmap: true });
  const usual = await commitsWithEntries(site);
  const other = site.lines(["rev-list", "main"]).find((id) => !usual.includes(id));
  site.git(["update-ref", "refs/favored/one", other]);
  await site.call(write, { bitmap: true, rebuild: true }, ["pack.preferBitmapTips=refs/favo"]);
  assert.ok((await commitsWithEntries(site)).includes(other));

  function writeWith(snapshot) {
    Deno.removeSync(bitmapOf(site).name);
    Deno.writeTextFileSync(`${site.path}/snapshot`, snapshot);
    return gitchunk(site.path, [
      "multi-pack-index",
      "write",
      "--bitmap",
      "--refs-snapshot=snapshot",
    ]);
  }
  const tips = site.lines(["for-each-ref", "--format=%(objectname)"]);
  writeWith(`${tips.join("\r\n")}\r\n+${other}`);
  assert.ok((await commitsWithEntries(site)).includes(other));
  writeWith("");
  assert.deepEqual(await commitsWithEntries(site), []);
  assert.match(writeWith("main\n").stderr, /snapshot": line 1/);
  await site.assertRefuses("missing-object", write, {
    bitmap: true,
    tips: [{ id: "1".repeat(40) }],
  });
});

Deno.test("a commit that reaches outside the packs stops the whole write", async () => {
  using site = overlappingSite();
  await site.assertRefuses("bitmap-closure", write, { bitmap: true, packs: site.made.slice(1, 3) });
  const blob = site.git(["hash-object", "-w", "--stdin"], { stdin: "Loose" });
  const tree = site.git(["mktree"], {
    stdin: `100644 blob ${blob}\tloose\n160000 commit ${"1".repeat(40)}\tsub\n`,
  });
  const commit = site.git(["commit-tree", "-p", "main", "-m", "Loose", tree]);
  site.git(["update-ref", "refs/heads/main", commit]);
  await site.trial(() => site.call(write, { bitmap: true }));
  const pack = site.addPack([commit, tree]);
  await site.assertRefuses("bitmap-closure", write, { bitmap: true });

  await site.trial(async () => {
    Deno.writeTextFileSync(site.sibling(pack, ".promisor"), "");
    await site.call(write, { bitmap: true });
    assert.ok(!(await commitsWithEntries(site)).includes(commit));
  });
  site.addPack([blob]);
  await site.call(write, { bitmap: true });
  site.git(["rev-list", "--test-bitmap", "main"]);
});

Deno.test("trees that unfold into billions of paths take no time", async () => {
  using site = new Site();
  let tree = site.git(["mktree"], {
    stdin: `100644 blob ${site.idsOf(site.addBlobs(["x"]))[0]}\tx\n`,
  });
  for (let depth = 0; depth < 20; depth++) {
    tree = site.git(["mktree"], {
      stdin: [..."abcd"].map((name) => `040000 tree ${tree}\t${name}\n`).join(""),
    });
  }
  site.git(["update-ref", "refs/heads/main", site.git(["commit-tree", "-m", "Deep", tree])]);
  site.addPack(site.objects());
  await site.call(write, { bitmap: true });
  site.git(["rev-list", "--test-bitmap", "main"]);
});

Deno.test("a shallow clone's bitmap has no entry that deepening would falsify", async () => {
  using site = overlappingSite();
  Deno.writeTextFileSync(`${site.path}/shallow`, `${site.git(["rev-parse", "main~1"])}\n`);
  await site.call(write, { bitmap: true });
  assert.deepEqual(await commitsWithEntries(site), []);
  assert.match(site.warnings[0], /shallow/);
});

Deno.test("write replaces a damaged bitmap, and one whose entries contradict the history", async () => {
  using site = overlappingSite();
  await site.call(write, { bitmap: true });
  const { name, bytes } = bitmapOf(site);
  assert.equal((await site.call(write, { bitmap: true })).written, false);
  flipBit(name, 300);
  await site.call(write, { bitmap: true });
  assert.deepEqual(bitmapOf(site).bytes, bytes);

  bytes[bitmapOf(site).scanEntries()[0].offset + 25] ^= 0x10;
  overwrite(name, reseal(bytes));
  assert.ok((await site.call(verifyMultiPackIndex, { deep: true })).length > 0);
  site.addCommits(1);
  await site.call(write, { bitmap: true });
  for (const id of await commitsWithEntries(site)) site.git(["rev-list", "--test-bitmap", id]);
});

Deno.test("commits that are each other's parent stop the write", async () => {
  using site = new Site();
  site.addCommits(1);
  const tree = site.git(["rev-parse", "main^{tree}"]);
  const [a, b] = ["a", "b"].map((it) => it.repeat(40));
  writeLoose(site.path, "commit", commitText(tree, [b]), a);
  writeLoose(site.path, "commit", commitText(tree, [a]), b);
  await site.assertRefuses("parent-cycle", write, { bitmap: true, tips: [{ id: a }] });
});

Deno.test("a ref whose object is missing stops the write, as it stops Git's", async () => {
  using site = overlappingSite();
  Deno.writeTextFileSync(`${site.path}/refs/heads/gone`, `${"1".repeat(40)}\n`);
  await site.assertRefuses("missing-object", write, { bitmap: true });
});
