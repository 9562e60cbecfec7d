// Targets for objects and their storage.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { deflateSync, inflateSync } from "node:zlib";
import { FilePool } from "../../lib/io/file_source.ts";
import { memorySource } from "../../lib/io/source.ts";
import { CommitParser } from "../../lib/objects/commit.ts";
import { applyDelta, deltaResultSize } from "../../lib/objects/pack/delta.ts";
import { PackIndex } from "../../lib/objects/pack/index.ts";
import { Pack } from "../../lib/objects/pack/pack.ts";
import { Unpacker } from "../../lib/objects/pack/unpacker.ts";
import { tagTarget } from "../../lib/objects/tag.ts";
import { TreeCursor } from "../../lib/objects/tree.ts";
import { TreeDiff } from "../../lib/objects/tree_diff.ts";
import { Inflater } from "../../lib/objects/wasm/inflater.ts";
import { Inflation } from "../../lib/objects/wasm/status.ts";
import { entryOf, parsedFacts, skimEntry } from "../commits/skimming.ts";
import { buildPack, commitText, deltaBytes, idOf, treeBytes } from "../support/raw_objects.ts";
import { parses, survives } from "./harness.ts";
import { mutate } from "./mutate.ts";

const IDS = ["a", "b", "c", "d", "e"].map((text) => idOf("blob", text));
const COMMITS = [0, 1, 2, 4].map((count) =>
  Buffer.from(commitText(IDS[0], IDS.slice(1, 1 + count)))
);
const TAG = Buffer.from(`object ${IDS[0]}\ntype commit\ntag v1\n\nOne\n`);
const TREE = treeBytes([
  ["100644", "README.md", IDS[0]],
  ["100755", "lib.sh", IDS[1]],
  ["40000", "lib", IDS[2]],
  ["120000", "link", IDS[3]],
  ["160000", "módulo", IDS[4]],
]);
const BASE = COMMITS[3];
const DELTAS = [
  deltaBytes(BASE.length, 103, [0x90, 40, 3, 97, 98, 99, 0x91, 46, 60]),
  deltaBytes(BASE.length, 600, [0xb0, 44, 1, 0xff, 2, 0, 0, 0, 44, 1, 0]),
];

/** A pack whose two files are in memory. */
class MemoryPack extends Pack {
  constructor({ pack, index }) {
    super({ directory: "", name: "x.idx", size: pack.length, mtime: 0 }, "sha1", new FilePool());
    Object.defineProperties(this, {
      index: { value: new PackIndex(memorySource(index), "sha1") },
      source: { value: memorySource(pack) },
    });
  }
}

export function entry() {
  const entries = [
    { type: "commit", data: BASE },
    { type: "offsetDelta", base: 0, data: DELTAS[0] },
    { type: "refDelta", base: 3, data: deltaBytes(600, 50, [0x91, 7, 50]) },
    { type: "refDelta", base: 0, data: DELTAS[1] },
    { type: "tree", data: TREE },
  ].map((entry, rank) => ({ ...entry, id: IDS[rank] }));
  const sound = buildPack(entries);
  const { index } = new MemoryPack(sound);
  const heads = entries.map((_, position) => [index.offsetAt(position), 4]);
  const unpacker = new Unpacker(2 ** 16);

  /** A change under the compression gets past zlib's checksum; one above it hits the headers. */
  function changedPack(random) {
    if (random.chance(0.7)) {
      return {
        ...sound,
        pack: mutate(sound.pack, random, [[12, sound.pack.length - 32], ...heads]),
      };
    }
    const victim = random.below(entries.length);
    const { data, type } = entries[victim];
    const base = type === "refDelta" && random.chance(0.3) ? { base: random.below(5) } : {};
    return buildPack(
      entries.with(victim, { ...entries[victim], data: mutate(data, random), ...base }),
    );
  }
  return async (random) => {
    const pack = new MemoryPack(changedPack(random));
    const results = [];
    for (let position = 0; position < entries.length; position++) {
      const offset = pack.index.offsetAt(position);
      await survives(() => assert.ok([1, 2, 3, 4].includes(unpacker.typeAt(pack, offset))));
      await survives(() => unpacker.unpack(pack, offset));
      results.push(await survives(() => unpacker.unpackChecked(pack, position)));
    }
    return results.every(Boolean);
  };
}

/** Counts a parser's `MalformedError` as a refusal of the input. */
function parserTarget(tryInput) {
  return async (random) => {
    let verdict;
    const isParsed = await parses(async () => verdict = await tryInput(random));
    return isParsed && verdict !== false;
  };
}

export function delta() {
  return parserTarget((random) => {
    const bytes = mutate(random.pick(DELTAS), random);
    applyDelta(BASE, bytes, new Uint8Array(deltaResultSize(bytes, BASE.length)));
  });
}

/** Our inflater must accept just what zlib does, and give the same bytes. */
export function inflate() {
  const texts = [BASE, TREE, Buffer.from("ab".repeat(400)), Buffer.concat([...COMMITS, TREE])];
  const settings = [{ level: 0 }, { level: 1 }, { level: 9 }, { strategy: 2 }, { strategy: 4 }];
  const seeds = texts.flatMap((text) => settings.map((options) => deflateSync(text, options)));
  const inflater = new Inflater();
  const output = new Uint8Array(2 ** 16);
  return parserTarget(async (random) => {
    const bytes = mutate(random.pick(seeds), random);
    const start = output.subarray(0, 1 + random.below(300));
    await parses(() => inflater.inflate(bytes, 0, bytes.length, start));
    let status;
    let expected;
    await parses(() => status = inflater.inflate(bytes, 0, bytes.length, output));
    try {
      expected = inflateSync(bytes, { maxOutputLength: output.length });
    } catch {
      assert.notEqual(status, Inflation.Ended, "zlib refuses what was accepted");
      return false;
    }
    assert.equal(status, Inflation.Ended, "zlib accepts what was refused");
    assert.ok(expected.equals(output.subarray(0, inflater.written)));
  });
}

/** Skimming a commit must give what parsing it gives, or nothing. */
export function commit() {
  const parser = new CommitParser(20);
  return parserTarget(async (random) => {
    await parses(() => tagTarget(mutate(TAG, random), 20));
    const seed = random.pick(COMMITS);
    const bytes = mutate(seed, random, [[0, seed.length], [seed.length - 30, 20]]);
    const skimmed = skimEntry(entryOf(bytes), 20);
    skimEntry(mutate(entryOf(seed), random), 20);
    if (skimmed !== undefined) assert.doesNotThrow(() => parser.parse(bytes));
    parser.parse(bytes);
    assert.ok(Number.isInteger(parser.dateHigh) && Number.isInteger(parser.dateLow));
    if (skimmed !== undefined) assert.deepEqual(skimmed, parsedFacts(parser));
  });
}

export function tree() {
  const cursor = new TreeCursor(20);
  const diff = new TreeDiff(20);
  return parserTarget(async (random) => {
    const bytes = mutate(TREE, random);
    await parses(() => {
      diff.reset(...random.chance(0.5) ? [TREE, bytes] : [bytes, TREE]);
      for (let steps = 0; diff.next(); steps++) assert.ok(steps < 100);
    });
    for (cursor.reset(bytes); cursor.next();) {
      assert.ok(cursor.nameStart < cursor.nameEnd && cursor.end <= bytes.length);
    }
  });
}
