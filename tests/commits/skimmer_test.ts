import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import { CommitParser } from "../../lib/objects/commit.ts";
import { mutate } from "../fuzz/mutate.ts";
import { gitLines, initRepository, tryGit } from "../support/git.ts";
import { addRandomCommits } from "../support/history.ts";
import { seededRandom, seeds } from "../support/random.ts";
import { commitText, idOf } from "../support/raw_objects.ts";
import { scratchDir } from "../support/scratch.ts";
import { entryOf, parsedFacts, skimEntry } from "./skimming.ts";

const COMPRESSIONS = [{ level: 0 }, { level: 9 }, { strategy: 4 }, { memLevel: 1 }];
const IDS = ["a", "b", "c"].map((text) => idOf("blob", text));
const MERGE = Buffer.from(commitText(IDS[0], IDS.slice(1)));

for (const [hash, idLength] of [["sha1", 20], ["sha256", 32]]) {
  Deno.test(`the skimmer reads what Git shows of ${hash} commits, and leaves octopus merges`, () => {
    using scratch = scratchDir();
    const path = initRepository(scratch.at("repo.git"), { hash });
    addRandomCommits(path, seededRandom(1), 40);
    for (const line of gitLines(path, ["log", "--all", "--format=%H %ct %T %P"])) {
      const [id, date, ...ids] = line.trim().split(" ");
      const text = tryGit(path, ["cat-file", "commit", id]).bytes;
      const expected = ids.length > 3 ? undefined : { ids: ids.join(""), date: Number(date) };
      for (const options of COMPRESSIONS) {
        assert.deepEqual(skimEntry(entryOf(text, options), idLength), expected);
      }
    }
  });
}

Deno.test("the skimmer passes over an entry with any bit changed, or cut short", () => {
  const entry = entryOf(MERGE);
  assert.ok(skimEntry(entry, 20));
  for (let bit = 0; bit < 8 * entry.length; bit++) {
    const damaged = Buffer.from(entry);
    damaged[bit >> 3] ^= 1 << (bit & 7);
    assert.equal(skimEntry(damaged, 20, crc32(entry)), undefined);
  }
  for (let length = 1; length < entry.length / 2; length++) {
    assert.equal(skimEntry(entry.subarray(0, length), 20), undefined);
  }
});

Deno.test("what the skimmer takes of a changed commit is what the parser finds", () => {
  const parser = new CommitParser(20);
  for (const seed of seeds(2)) {
    const random = seededRandom(seed);
    let taken = 0;
    for (let round = 0; round < 2000; round++) {
      const text = mutate(MERGE, random, [[0, MERGE.length], [MERGE.length - 40, 30]]);
      const facts = skimEntry(entryOf(text, random.pick(COMPRESSIONS)), 20);
      if (facts === undefined) continue;
      parser.parse(text);
      assert.deepEqual(facts, parsedFacts(parser));
      taken++;
    }
    assert.ok(taken > 100 && taken < 1900, `${taken} of 2000 were taken`);
  }
});
