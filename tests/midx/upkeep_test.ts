import assert from "node:assert/strict";
import { join } from "node:path";
import * as midx from "../../lib/midx/mod.ts";
import { ROOT } from "../support/scratch.ts";
import { seeds } from "../support/random.ts";
import { Site } from "./support.ts";

/** Starts a process that reads until its input is closed, and then prints how many rounds it did. */
function startReader(program, args, cwd) {
  const child = new Deno.Command(program, {
    args,
    cwd,
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  return async () => {
    await child.stdin.close();
    const { code, stdout, stderr } = await child.output();
    const decoder = new TextDecoder();
    return { code, rounds: Number(decoder.decode(stdout)), stderr: decoder.decode(stderr) };
  };
}

for (const seed of seeds(2)) {
  Deno.test(`rounds of write, repack and expire lose nothing, disturb no reader and converge (seed ${seed})`, async () => {
    using site = new Site({ seed, hash: seed % 2 ? "sha1" : "sha256" });
    const { random } = site;
    site.addCommits(20);
    const reader = ["run", "--allow-read", join(ROOT, "tests/midx/busy_reader.ts"), site.path];
    const stop = startReader(Deno.execPath(), [...reader, ...site.objects()], site.path);
    let reading;
    try {
      for (let round = 0; round < 8; round++) {
        for (let count = 1 + random.below(3); count > 0; count--) {
          site.addCommits(1 + random.below(5));
        }
        site.addPack(
          site.objects().filter(() => random.chance(0.3)),
          random.pick([[], ["--no-reuse-delta"]]),
        );
        const objects = site.objects();
        await site.call(midx.writeMultiPackIndex, { bitmap: random.chance(0.3) });
        const { packs, created } = await site.call(midx.repackPacks, {
          batchSize: random.pick([0, 3000, 8000, 30_000]),
        });
        await site.call(midx.expirePacks);
        assert.deepEqual(
          site.packs().filter((pack) => packs.includes(pack) && pack !== created),
          [],
        );
        assert.deepEqual(site.objects(), objects);
        site.git(["fsck", "--strict", "--no-dangling"]);
        site.dateNewPack();
      }
      await site.call(midx.repackPacks);
      await site.call(midx.expirePacks);
    } finally {
      reading = await stop();
    }
    assert.deepEqual([reading.code, reading.stderr, reading.rounds > 1], [0, "", true]);
    assert.equal(site.packs().length, 1);
    assert.deepEqual(site.names(/^tmp|lock$/), []);
    assert.deepEqual(await site.call(midx.verifyMultiPackIndex), []);
  });
}
