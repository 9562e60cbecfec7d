import assert from "node:assert/strict";
import fc from "npm:fast-check@4";
import { runAtOnce } from "../../lib/core/steps.ts";
import { countUp } from "../../lib/core/columns.ts";
import { Heap } from "../../lib/core/heap.ts";
import { IdSet } from "../../lib/core/id_set.ts";
import { decodeFanout, fanoutOfIds, IdTable } from "../../lib/core/id_table.ts";
import { PagedBytes } from "../../lib/core/paged_bytes.ts";
import { orderByKey } from "../../lib/core/sort.ts";
import { seededRandom } from "../support/random.ts";

const SEEDED = { seed: 1, numRuns: 50 };

Deno.test("orderByKey() is a stable sort, for keys up to 2^53", () => {
  const key = fc.oneof(fc.nat(3), fc.nat(), fc.maxSafeNat());
  fc.assert(
    fc.property(fc.array(key, { maxLength: 1000, size: "max" }), (keys) => {
      const expected = [...keys.keys()].sort((a, b) => keys[a] - keys[b]);
      assert.deepEqual([...runAtOnce(orderByKey(Float64Array.from(keys)))], expected);
    }),
    SEEDED,
  );
});

Deno.test("Heap gives its items back in order", () => {
  fc.assert(
    fc.property(fc.array(fc.integer(), { maxLength: 300, size: "max" }), (items) => {
      const heap = new Heap((a, b) => a < b);
      for (const item of items) heap.push(item);
      assert.deepEqual(items.map(() => heap.pop()), items.toSorted((a, b) => a - b));
    }),
    SEEDED,
  );
});

Deno.test("IdSet numbers and sorts IDs, even ones that share most bytes", () => {
  const random = seededRandom(1);
  const set = new IdSet(20);
  const expected = new Map();
  for (let i = 0; i < 3000; i++) {
    const id = random.bytes(20).fill(7, 0, random.pick([0, 5, 19]));
    assert.equal(set.find(id), expected.get(id.toHex()) ?? -1);
    if (!expected.has(id.toHex())) expected.set(id.toHex(), expected.size);
    assert.equal(set.add(id), expected.get(id.toHex()));
  }
  const sorted = [...runAtOnce(set.sort(countUp(set.size)))].map((number) => set.hexAt(number));
  assert.deepEqual(sorted, [...expected.keys()].sort());
});

Deno.test("PagedBytes reads what is asked for, and no byte twice", () => {
  const random = seededRandom(2);
  const content = random.bytes(100_001);
  let bytesRead = 0;
  const paged = new PagedBytes(content.length, (target, offset) => {
    target.set(content.subarray(offset, offset + target.length));
    bytesRead += target.length;
  });
  paged.load(50_000, 4);
  assert.ok(bytesRead < content.length / 4);
  for (let i = 0; i < 20; i++) {
    const start = random.below(content.length);
    const end = Math.min(content.length, start + random.below(9000));
    assert.deepEqual(
      paged.load(start, end - start).subarray(start, end),
      content.subarray(start, end),
    );
  }
  assert.deepEqual(paged.loadAll(), content);
  assert.equal(bytesRead, content.length);
});

Deno.test("PagedBytes keeps no page of a large region until it has been much used", () => {
  const random = seededRandom(3);
  const content = random.bytes(1_000_003);
  const view = new DataView(content.buffer, content.byteOffset);
  let reads = 0;
  const paged = new PagedBytes(content.length, (target, offset) => {
    assert.ok(offset + target.length <= content.length);
    target.set(content.subarray(offset, offset + target.length));
    reads++;
  });
  const check = (offset) => assert.equal(paged.uint32(offset), view.getUint32(offset));
  for (let i = 0; i < 50; i++) check(4 * random.below(200_000));
  assert.ok(paged.bytes.every((byte) => byte === 0));
  // One number lies across two pages, and one in the last page, which is short.
  for (const offset of [8190, content.length - 4]) check(offset);
  for (let i = 0; i < 20_000; i++) check(random.below(content.length - 3));
  assert.ok(reads < 400, `${reads} reads`);
});

Deno.test("IdTable finds the same in a large table, whether it peeks at pages or keeps them", () => {
  const random = seededRandom(5);
  const known = Array.from({ length: 40_000 }, () => random.bytes(20).toHex()).sort();
  const list = Uint8Array.fromHex(known.join(""));
  const fanout = Uint32Array.from({ length: 257 }, (_, byte) => {
    const start = known.findIndex((id) => parseInt(id.slice(0, 2), 16) >= byte);
    return start < 0 ? known.length : start;
  });
  const paged = new PagedBytes(list.length, (target, offset) => {
    target.set(list.subarray(offset, offset + target.length));
  });
  const table = new IdTable(fanout, paged, 20);
  for (let i = 0; i < 1000; i++) {
    const position = random.below(known.length);
    assert.equal(table.find(Uint8Array.fromHex(known[position])), position);
    assert.equal(table.find(random.bytes(20)), -1);
  }
});

Deno.test("IdTable finds the same before and after it has refined a much searched bucket", () => {
  const random = seededRandom(4);
  // Three buckets, at the ends and in the middle, with clusters of IDs that share their keys.
  const randomId = () => random.bytes(20).fill(random.pick([0, 9, 255]), 0, 1 + random.below(5));
  const known = Array.from({ length: 6000 }, () => randomId().toHex()).sort();
  const list = Uint8Array.fromHex(known.join(""));
  const paged = new PagedBytes(list.length, (target, offset) => {
    target.set(list.subarray(offset, offset + target.length));
  });
  const table = new IdTable(decodeFanout(fanoutOfIds(list, 20), { file: "ids" }), paged, 20);
  known.forEach((id, position) => {
    assert.equal(table.find(Uint8Array.fromHex(id)), position);
    assert.equal(table.find(randomId()), -1);
  });
  for (const prefix of ["00", "0909", "09090909", "09a", "ff", "fff0", "fe"]) {
    const expected = [...known.keys()].filter((position) => known[position].startsWith(prefix));
    assert.deepEqual(table.findPrefix(prefix), expected);
  }
});

Deno.test("IdTable finds few or many IDs at once, and keeps no pages for many", () => {
  const random = seededRandom(3);
  const randomId = () => random.bytes(20).fill(9, 0, random.below(3));
  const known = Array.from({ length: 5000 }, () => randomId().toHex()).sort();
  const list = Uint8Array.fromHex(known.join(""));
  const fanout = fanoutOfIds(list, 20);
  for (const count of [2, 900]) {
    const paged = new PagedBytes(list.length, (target, offset) => {
      target.set(list.subarray(offset, offset + target.length));
    });
    const table = new IdTable(decodeFanout(fanout, { file: "ids" }), paged, 20);
    const wanted = Array.from(
      { length: count },
      (_, i) => i % 2 === 0 ? random.pick(known) : randomId().toHex(),
    );
    const found = table.findEach(Uint8Array.fromHex(wanted.join("")));
    assert.deepEqual([...found], wanted.map((id) => known.indexOf(id)));
    assert.equal(paged.bytes.some(Boolean), count === 2);
  }
});
