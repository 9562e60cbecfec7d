import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import { runAtOnce } from "../../lib/core/steps.ts";
import { listRecords } from "../../lib/repository/refs/backend.ts";
import { Reftable } from "../../lib/repository/refs/reftable.ts";

function varint(value) {
  const bytes = [value & 127];
  while ((value >>= 7) > 0) bytes.unshift(128 | --value & 127);
  return bytes;
}

/** One block of deletions, each of whose names is the one before it and an "a". */
function growingNames(count) {
  const header = Buffer.concat([Buffer.from("REFT\x01"), Buffer.alloc(19)]);
  const records = Array.from({ length: count }, (_, kept) => [...varint(kept), 8, 0x61, 0]).flat();
  const block = Buffer.from([0x72, 0, 0, 0, ...records, 0, 0, 28, 0, 1]);
  block.writeUintBE(header.length + block.length, 1, 3);
  const footer = Buffer.concat([header, Buffer.alloc(44)]);
  footer.writeUint32BE(crc32(footer.subarray(0, -4)), 64);
  return Buffer.concat([header, block, footer]);
}

Deno.test("a reftable's names may not expand without bound", () => {
  assert.equal(
    runAtOnce(listRecords(new Reftable("t.ref", growingNames(1000), 20), "")).length,
    1000,
  );
  const table = new Reftable("t.ref", growingNames(25_000), 20);
  for (const read of [() => runAtOnce(listRecords(table, "")), () => table.read("b")]) {
    assert.throws(read, { code: "limit", file: "t.ref" });
  }
});

Deno.test("a reftable's footer must match its CRC-32", () => {
  for (const back of [1, 20]) {
    const bytes = growingNames(1);
    bytes[bytes.length - back] ^= 1;
    assert.throws(() => new Reftable("t.ref", bytes, 20), { code: "reftable", message: /CRC-32/ });
  }
});
