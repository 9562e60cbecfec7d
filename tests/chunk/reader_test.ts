import assert from "node:assert/strict";
import fc from "npm:fast-check@4";
import {
  ChunkWriter,
  defineFormat,
  ID_CHUNKS,
  idChunks,
  lookUpIds,
  openChunkFile,
} from "../../lib/chunk/mod.ts";
import { scratchDir } from "../support/scratch.ts";
import { encode, FORMAT, HEADER_SIZE, ROW_SIZE } from "./fixtures.ts";

const CONTENT = {
  chunks: [
    { id: "KEYS", records: [{ key: 1 }, { key: 2 }] },
    { id: "VALS", records: [{ value: 3n }, { value: 2n ** 64n - 1n }] },
    { id: "XTRA", data: Uint8Array.of(7, 8, 9) },
  ],
};

const idAt = (row) => HEADER_SIZE + row * ROW_SIZE;
const offsetAt = (row) => idAt(row) + 4;

/** A source that answers late, a few bytes at a time, and notes what it was asked for. */
function slowSource(bytes) {
  return {
    name: "slow",
    size: bytes.length,
    furthest: 0,
    isClosed: false,
    readAt(target, offset) {
      const piece = bytes.subarray(offset, offset + Math.min(5, target.length));
      target.set(piece);
      this.furthest = Math.max(this.furthest, offset + piece.length);
      return Promise.resolve(piece.length);
    },
    close() {
      this.isClosed = true;
    },
  };
}

Deno.test("openChunkFile() reads a path, an open file, memory and any other source alike", async () => {
  using scratch = scratchDir();
  const bytes = await encode({ ...CONTENT, hash: "sha256", header: { version: 2 } });
  Deno.writeFileSync(scratch.at("file"), bytes);
  for (
    const input of [
      scratch.at("file"),
      await Deno.open(scratch.at("file")),
      bytes,
      slowSource(bytes),
    ]
  ) {
    using file = await openChunkFile(FORMAT, input);
    assert.deepEqual(file.header, { version: 2, hashVersion: 2, chunkCount: 3 });
    assert.deepEqual(file.chunks.map(({ id, size }) => [id, size]), [["KEYS", 4], ["VALS", 16], [
      "XTRA",
      3,
    ]]);
    assert.deepEqual(await file.chunk("VALS").record(1), { value: 2n ** 64n - 1n });
    assert.deepEqual(await new Response(file.chunks[2].stream()).bytes(), Uint8Array.of(7, 8, 9));
    assert.equal(file.chunk("BLOB"), undefined);
    assert.equal(await file.checksum(), bytes.subarray(-32).toHex());
    assert.deepEqual(await file.verify(), []);
  }
});

Deno.test("openChunkFile() reads the header and the table and nothing else", async () => {
  const source = slowSource(await encode(CONTENT));
  (await openChunkFile(FORMAT, source)).close();
  assert.equal(source.furthest, idAt(4));
  assert.ok(source.isClosed);
});

Deno.test("no read leaves a chunk", async () => {
  using file = await openChunkFile(FORMAT, await encode(CONTENT), { name: "x" });
  const keys = file.chunk("KEYS");
  const outside = { code: "out-of-bounds", file: "x", chunk: "KEYS" };
  for (const [start, length] of [[0, 5], [4, 1], [-1, 1], [5], [0.5, 1], [0, NaN], [0, 2 ** 40]]) {
    await assert.rejects(keys.bytes(start, length), outside);
    assert.throws(() => keys.bytesSync(start, length), outside);
  }
  await assert.rejects(keys.record(2), outside);
  assert.deepEqual(keys.bytesSync(3), Uint8Array.of(2));
});

const setOffset = (row, change) => (view) =>
  view.setBigUint64(offsetAt(row), change(view.getBigUint64(offsetAt(row))));

const REFUSALS = [
  ["signature", 0, (view) => view.setUint8(0, 0)],
  ["header-field", 4, (view) => view.setUint8(4, 3)],
  ["hash-version", 5, (view) => view.setUint8(5, 3)],
  ["truncated", 99, (view) => view.setUint16(6, 1000)],
  ["duplicate-chunk", idAt(2), (view) => view.setUint32(idAt(2), view.getUint32(idAt(0)))],
  ["early-terminator", idAt(1), (view) => view.setUint32(idAt(1), 0)],
  ["missing-terminator", idAt(3), (view) => view.setUint32(idAt(3), 0x4d4f5245)],
  ["offset-order", offsetAt(2), setOffset(2, (offset) => offset - 17n)],
  ["offset-order", offsetAt(0), setOffset(0, (offset) => offset - 2n)],
  ["offset-past-end", offsetAt(3), setOffset(3, (offset) => offset + 1n)],
  ["offset-past-end", offsetAt(1), setOffset(1, (offset) => offset + 2n ** 32n)],
  ["missing-chunk", undefined, (view) => view.setUint8(idAt(0), 0x58)],
  ["chunk-size", idAt(4) + 4, setOffset(2, (offset) => offset - 8n)],
];

for (const [code, offset, damage] of REFUSALS) {
  Deno.test(`openChunkFile() refuses ${code} at byte ${offset}`, async () => {
    const bytes = await encode(CONTENT);
    damage(new DataView(bytes.buffer));
    const source = slowSource(bytes);
    await assert.rejects(openChunkFile(FORMAT, source), {
      name: "CorruptFileError",
      file: "slow",
      code,
      offset,
    });
    assert.ok(source.isClosed);
  });
}

Deno.test("openChunkFile() refuses every shortened file, and another hash than expected", async () => {
  const bytes = await encode(CONTENT);
  for (let size = 0; size < bytes.length; size++) {
    await assert.rejects(openChunkFile(FORMAT, bytes.subarray(0, size)), {
      name: "CorruptFileError",
    });
  }
  await assert.rejects(openChunkFile(FORMAT, bytes, { hash: "sha256" }), { code: "hash-version" });
});

Deno.test("ChunkFile.verify() finds a changed byte", async () => {
  const bytes = await encode(CONTENT);
  bytes[bytes.length - 21] ^= 1;
  using file = await openChunkFile(FORMAT, bytes);
  const [{ code, offset }] = await file.verify();
  assert.deepEqual([code, offset], ["checksum", bytes.length - 20]);
});

Deno.test("offsets and sizes past 2^32 are written and read, on a sparse file", async () => {
  using scratch = scratchDir();
  const hole = 2 ** 32 + 6;
  const start = idAt(3);
  let front;
  const destination = new WritableStream({ write: (piece) => void (front ??= piece) });
  const chunks = [{ id: "BLOB", size: hole }, { id: "KEYS", size: 2 }];
  await new ChunkWriter(FORMAT, destination, { chunks }).chunk("BLOB").getWriter().write(
    new Uint8Array(1),
  );
  assert.equal(new DataView(front.buffer).getBigUint64(offsetAt(1)), BigInt(start + hole));

  const sparse = Deno.openSync(scratch.at("sparse"), { create: true, write: true, read: true });
  sparse.writeSync(front);
  sparse.seekSync(start + hole - 1, Deno.SeekMode.Start);
  sparse.writeSync(Uint8Array.of(9, 1, 2, ...new Uint8Array(20)));
  using file = await openChunkFile(FORMAT, sparse);
  assert.equal(file.chunk("BLOB").size, hole);
  assert.deepEqual(await file.chunk("BLOB").bytes(hole - 2), Uint8Array.of(0, 9));
  assert.deepEqual(await file.chunk("KEYS").record(0), { key: 258 });
});

Deno.test("lookUpIds() finds what a list holds, however the IDs are spread", async () => {
  const format = defineFormat({ ...FORMAT, chunks: ID_CHUNKS });
  const id = fc.tuple(
    fc.constantFrom("", "00", "ff", "7a7a7a7a7a"),
    fc.uint8Array({ minLength: 20, maxLength: 20 }),
  )
    .map(([prefix, bytes]) => (prefix + bytes.toHex()).slice(0, 40));
  await fc.assert(
    fc.asyncProperty(
      fc.uniqueArray(id, { maxLength: 300, size: "max" }),
      fc.array(id),
      async (ids, others) => {
        using file = await openChunkFile(
          format,
          await encode({ chunks: idChunks(ids.sort()) }, format),
        );
        const lookup = lookUpIds(file);
        for (const wanted of [...ids, ...others]) {
          assert.equal(lookup.positionOf(wanted) ?? -1, ids.indexOf(wanted));
        }
      },
    ),
    { seed: 1, numRuns: 40 },
  );
  assert.throws(() => idChunks(["bb".repeat(20), "aa".repeat(20)]), /ascending order/);
});

Deno.test("openChunkFile() takes the hash that a format fixes, whichever is asked for", async () => {
  const header = { chunkCount: { size: 4, role: "chunkCount" } };
  const format = defineFormat({ ...FORMAT, header, hash: "sha256" });
  const bytes = await encode(CONTENT, format);
  using file = await openChunkFile(format, bytes, { hash: "sha1" });
  assert.equal(file.hash, "sha256");
});

Deno.test("openChunkFile() names a bad option, and closes its input", async () => {
  const bytes = await encode(CONTENT);
  const source = slowSource(bytes);
  await assert.rejects(openChunkFile(FORMAT, source, { hash: "md5" }), /hash is "md5", expected/);
  assert.ok(source.isClosed);
  await assert.rejects(openChunkFile(FORMAT, bytes, { name: {} }), /name is an object/);
  await assert.rejects(openChunkFile(FORMAT, bytes, null), /the options are null/);
  using file = await openChunkFile(FORMAT, bytes);
  await assert.rejects(file.verify({ signal: true }), /signal is true/);
});
