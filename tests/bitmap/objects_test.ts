import assert from "node:assert/strict";
import { countObjects, listObjects } from "../../lib/history/mod.ts";
import { writeMultiPackIndex } from "../../lib/midx/mod.ts";
import { flipBit } from "../support/damage.ts";
import { Site } from "../midx/support.ts";
import { seeds } from "../support/random.ts";
import { gitchunk } from "../support/cli.ts";
import { gitAtLeast } from "../support/git.ts";
import { overwrite } from "../support/scratch.ts";

/** History, with tags on a commit, a tag, a tree and a blob. */
function taggedSite(seed, commits = 150) {
  const site = new Site({ seed, hash: seed % 3 === 0 ? "sha256" : "sha1" });
  site.addCommits(commits);
  const blob = site.git(["hash-object", "-w", "--stdin"], { stdin: "Tagged" });
  const targets = { v1: "main", again: "v1", tree: "main^{tree}", blob };
  for (const [name, target] of Object.entries(targets)) {
    site.git(["-c", "advice.nestedTag=false", "tag", "-am", name, name, target]);
  }
  site.git(["repack", "-adq", "--no-write-bitmap-index"]);
  site.dateNewPack();
  return site;
}

function randomRevisions(site, commits) {
  const { random } = site;
  const some = () =>
    random.chance(0.2)
      ? random.pick(["v1", "again", "tree", "blob", "main"])
      : random.pick(commits);
  if (random.chance(0.15)) return ["--all"];
  return [
    some(),
    ...random.chance(0.4) ? [some()] : [],
    ...random.chance(0.6) ? [`^${some()}`] : [],
  ];
}

async function ourLines(site, revisions, options) {
  const objects = await site.call((repo) => Array.fromAsync(listObjects(repo, revisions, options)));
  return objects.map(({ id, path }) => path === undefined ? id : `${id} ${path}`);
}

/** Objects that the bitmaps do not cover come in no fixed order. */
async function assertBitmapAnswers(site, { rounds = 12, isOrdered = false } = {}) {
  const commits = site.lines(["rev-list", "--all"]);
  const order = (lines) => isOrdered ? lines : lines.sort();
  for (let round = 0; round < rounds; round++) {
    const revisions = randomRevisions(site, commits);
    const options = { useBitmaps: true };
    const expected = site.lines(["rev-list", "--objects", "--use-bitmap-index", ...revisions]);
    assert.deepEqual(
      order(await ourLines(site, revisions, options)),
      order(expected),
      `${revisions}`,
    );
    assert.equal(
      (await site.call((repo) => countObjects(repo, revisions, options))).count,
      expected.length,
    );
  }
  assert.deepEqual(site.warnings, []);
  assert.ok(
    (await ourLines(site, ["main"], { useBitmaps: true })).every((line) => !line.includes(" ")),
  );
}

for (const seed of seeds(2)) {
  Deno.test(`listObjects without bitmaps gives Git's lines in Git's order (seed ${seed})`, async () => {
    using site = taggedSite(seed, 60);
    const commits = site.lines(["rev-list", "--all"]);
    const { random } = site;
    for (let round = 0; round < 25; round++) {
      const revisions = randomRevisions(site, commits);
      const maxCount = random.chance(0.2) ? random.below(5) : undefined;
      const firstParent = random.chance(0.2);
      const flags = [
        ...maxCount === undefined ? [] : [`-n${maxCount}`],
        ...firstParent ? ["--first-parent"] : [],
      ];
      assert.deepEqual(
        await ourLines(site, revisions, { maxCount, firstParent }),
        site.lines(["rev-list", "--objects", ...flags, ...revisions]),
        `${flags} ${revisions}`,
      );
    }
  });

  Deno.test(`listObjects reads Git's pack and MIDX bitmaps, and ours (seed ${seed})`, async () => {
    using site = taggedSite(seed, 250);
    site.git(["config", "pack.writeBitmapLookupTable", `${seed % 2 === 0}`]);
    site.git(["-c", `pack.writeReverseIndex=${seed % 2 === 1}`, "repack", "-adbq"]);
    await assertBitmapAnswers(site, { isOrdered: true });
    site.addCommits(30);
    await assertBitmapAnswers(site);
    site.git(["multi-pack-index", "write", "--bitmap"]);
    await assertBitmapAnswers(site, { isOrdered: true });
    site.addCommits(30);
    await site.call(writeMultiPackIndex, { bitmap: true });
    await assertBitmapAnswers(site, { isOrdered: true });
  });

  Deno.test({
    name: `listObjects reads a chain that Git and we took turns on (seed ${seed})`,
    ignore: !gitAtLeast(55),
    async fn() {
      using site = taggedSite(seed);
      for (let layer = 0; layer < 4; layer++) {
        if ((seed + layer) % 2) {
          site.git(["multi-pack-index", "write", "--incremental", "--bitmap"]);
        } else await site.call(writeMultiPackIndex, { incremental: true, bitmap: true });
        site.addCommits(40);
      }
      await assertBitmapAnswers(site, { rounds: 20 });
    },
  });
}

Deno.test("a bitmap that is damaged or made for another pack is ignored with a warning", async () => {
  using site = taggedSite(1, 20);
  site.git(["repack", "-adbq"]);
  const foreign = site.read(site.names(/bitmap$/)[0]);
  site.addCommits(5);
  site.git(["-c", "pack.writeReverseIndex=true", "repack", "-adbq"]);
  const path = site.at(site.names(/bitmap$/)[0]);
  const sound = Deno.readFileSync(path);
  const walked = site.lines(["rev-list", "--objects", "main"]);
  const damages = [[() => flipBit(path, 200), /checksum/], [
    () => overwrite(path, foreign),
    /made for/,
  ]];
  for (const [damage, cause] of damages) {
    damage();
    assert.deepEqual(await ourLines(site, ["main"], { useBitmaps: true }), walked);
    assert.match(site.warnings.pop(), cause);
  }
  overwrite(path, sound);
  const expected = site.lines(["rev-list", "--objects", "--use-bitmap-index", "main"]);
  flipBit(site.at(site.names(/rev$/)[0]), 15);
  assert.deepEqual(await ourLines(site, ["main"], { useBitmaps: true }), expected);
  assert.match(site.warnings.pop(), /\.rev/);
});

Deno.test("bitmaps are not used where a replace ref changes the history", async () => {
  using site = taggedSite(1, 20);
  await site.call(writeMultiPackIndex, { bitmap: true });
  site.git(["replace", "--graft", "main"]);
  assert.deepEqual(
    await ourLines(site, ["main"], { useBitmaps: true }),
    site.lines(["rev-list", "--objects", "main"]),
  );
});

Deno.test("a missing blob ends a walk with its ID", async () => {
  using site = new Site();
  const missing = "1".repeat(40);
  const tree = site.git(["mktree", "--missing"], { stdin: `100644 blob ${missing}\tgone\n` });
  const commit = site.git(["commit-tree", "-m", "Lacks a blob", tree]);
  await assert.rejects(ourLines(site, [commit]), { code: "missing-object", id: missing });
});

Deno.test("rev-list --objects prints what Git does, with read permission alone", async () => {
  using site = taggedSite(2, 20);
  await site.call(writeMultiPackIndex, { bitmap: true });
  for (
    const flags of [[], ["--count"], ["--use-bitmap-index"], ["--use-bitmap-index", "--count"]]
  ) {
    const args = ["rev-list", "--objects", ...flags, "again"];
    const { stdout, stderr } = gitchunk(site.path, args, { permissions: ["--allow-read"] });
    assert.deepEqual([stdout, stderr], [`${site.git(args)}\n`, ""]);
  }
});
