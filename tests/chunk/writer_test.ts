import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { ChunkWriter, defineFormat, openChunkFile, writeChunkFile } from "../../lib/chunk/mod.ts";
import { COMMIT_GRAPH_FORMAT } from "../../lib/commit-graph/mod.ts";
import { chunksOf } from "../support/damage.ts";
import { filesUnder, ROOT, scratchDir } from "../support/scratch.ts";
import { collector, encode, FORMAT } from "./fixtures.ts";

const PLAN = { chunks: [{ id: "KEYS", size: 4 }, { id: "BLOB", size: 3 }] };

Deno.test("writeChunkFile() rebuilds Git's commit-graph from its chunks", async () => {
  const expected = Deno.readFileSync(`${ROOT}/testdata/sample.expected/commit-graph`);
  const chunks = Object.entries(chunksOf(expected))
    .map(([id, { offset, size }]) => ({ id, data: expected.subarray(offset, offset + size) }));
  assert.deepEqual(await encode({ chunks }, COMMIT_GRAPH_FORMAT), expected);
});

for (const [hash, length] of [["sha1", 20], ["sha256", 32]]) {
  for (const size of [10, 3 * 2 ** 20]) {
    Deno.test(`ChunkWriter ends ${size} piped bytes in their ${hash}`, async () => {
      const expected = createHash(hash);
      let last = new Uint8Array(0);
      const destination = new WritableStream({
        write(piece) {
          expected.update(last);
          last = piece;
        },
      });
      const chunks = [{ id: "KEYS", size }];
      const writer = new ChunkWriter(FORMAT, destination, { hash, chunks });
      const halves = [new Uint8Array(size / 2).fill(1), new Uint8Array(size / 2).fill(2)];
      await ReadableStream.from(halves).pipeTo(writer.chunk("KEYS"));
      const checksum = await writer.finish();
      assert.equal(checksum, expected.digest("hex"));
      assert.equal(last.length, length);
      assert.equal(last.toHex(), checksum);
    });
  }
}

const MISUSES = {
  "a byte too many": [
    (writer) => writer.write("KEYS", new Uint8Array(5)),
    /at least 5.*expected 4/,
  ],
  "a byte too few": [
    (writer) => writer.write("KEYS", new Uint8Array(3)),
    /got 3 bytes, expected 4/,
  ],
  "a stream closed early": [(writer) => writer.chunk("KEYS").close(), /got 0 bytes/],
  "a chunk out of order": [
    (writer) => writer.write("BLOB", new Uint8Array(3)),
    /"KEYS" comes next/,
  ],
  "a missing chunk": [(writer) => writer.finish(), /"KEYS": it was planned/],
  "text in place of bytes": [(writer) => writer.write("KEYS", ["abcd"]), /not a Uint8Array/],
  "a source that fails": [
    (writer) =>
      new ReadableStream({ pull: () => Promise.reject(new Error("Source failed")) })
        .pipeTo(writer.chunk("KEYS")),
    /Source failed/,
  ],
};

for (const [name, [misuse, message]] of Object.entries(MISUSES)) {
  Deno.test(`ChunkWriter aborts the destination on ${name}`, async () => {
    const destination = collector();
    const writer = new ChunkWriter(FORMAT, destination.stream, PLAN);
    await assert.rejects(misuse(writer), message);
    assert.equal(destination.state, "aborted");
    await assert.rejects(writer.finish(), message);
  });
}

Deno.test("ChunkWriter refuses a plan that breaks the format", () => {
  const keys = { id: "KEYS", size: 4 };
  const refusals = [
    [{ chunks: [] }, /"KEYS": the chunk is missing/],
    [{ chunks: [{ id: "KEYS", size: 3 }] }, /size is 3 bytes, expected a multiple of 2/],
    [{ chunks: [keys, { id: "VALS", size: 8 }] }, /size is 8 bytes, expected 16/],
    [{ chunks: [keys, keys] }, /planned twice/],
    [{ chunks: [keys, { id: "LONGER", size: 0 }] }, /four printable/],
    [{ chunks: [keys, { id: "BLOB", size: -1 }] }, /size is -1/],
    [{ chunks: [keys], header: { version: 3 } }, /version is 3, expected 1 or 2/],
    [{ chunks: [keys], header: { colour: 3 } }, /no field "colour"/],
  ];
  for (const [plan, message] of refusals) {
    assert.throws(() => new ChunkWriter(FORMAT, collector().stream, plan), message);
  }
});

Deno.test("ChunkWriter pulls no further ahead than the destination has taken", async () => {
  let produced = 0;
  let consumed = 0;
  let lead = 0;
  const source = new ReadableStream({
    pull(controller) {
      if (produced === 200) return controller.close();
      lead = Math.max(lead, ++produced - consumed);
      controller.enqueue(new Uint8Array(2));
    },
  });
  const slow = new WritableStream({
    async write() {
      await new Promise((resolve) => setTimeout(resolve, 0));
      consumed++;
    },
  });
  const writer = new ChunkWriter(FORMAT, slow, { chunks: [{ id: "KEYS", size: 400 }] });
  await source.pipeTo(writer.chunk("KEYS"));
  await writer.finish();
  assert.equal(produced, 200);
  assert.ok(lead <= 4, `ran ${lead} pieces ahead`);
});

Deno.test("writeChunkFile() spools a chunk of unknown size, in memory or on disk", async () => {
  using scratch = scratchDir();
  function* reusingOneBuffer() {
    const buffer = new Uint8Array(50_000);
    for (let i = 1; i <= 3; i++) yield buffer.fill(i);
  }
  const whole = Uint8Array.from({ length: 150_000 }, (_, i) => 1 + Math.floor(i / 50_000));
  const expected = await encode({ chunks: [{ id: "KEYS", data: whole }] });
  for (const spoolDirectory of [undefined, scratch.path]) {
    const chunks = [{ id: "KEYS", data: reusingOneBuffer() }];
    assert.deepEqual(await encode({ chunks, spoolDirectory }), expected);
  }
  assert.deepEqual(filesUnder(scratch.path), {});
});

Deno.test("writeChunkFile() replaces a path whole or not at all", async () => {
  using scratch = scratchDir();
  const path = scratch.at("file");
  const records = [{ key: 513 }];
  await writeChunkFile(FORMAT, path, { chunks: [{ id: "KEYS", records }] });
  const before = filesUnder(scratch.path);
  const short = { chunks: [{ id: "KEYS", size: 4, data: [new Uint8Array(2)] }] };
  await assert.rejects(writeChunkFile(FORMAT, path, short), RangeError);
  const aborted = { chunks: [{ id: "KEYS", records }], signal: AbortSignal.abort() };
  await assert.rejects(writeChunkFile(FORMAT, path, aborted), { name: "AbortError" });
  const tooLarge = { chunks: [{ id: "KEYS", records: [{ key: 65_536 }] }] };
  await assert.rejects(writeChunkFile(FORMAT, path, tooLarge), /"key": 65536 is not a valid u16/);
  assert.deepEqual(filesUnder(scratch.path), before);
  using file = await openChunkFile(FORMAT, path);
  assert.deepEqual(await file.chunk("KEYS").bytes(), Uint8Array.of(2, 1));
});

Deno.test("defineFormat() refuses a description that cannot work", () => {
  assert.throws(() => defineFormat({ ...FORMAT, signature: "LONGER" }), /four printable/);
  assert.throws(() => defineFormat({ ...FORMAT, header: {} }), /chunkCount/);
  assert.throws(() => defineFormat({ ...FORMAT, hash: "sha1" }), /either "hash"/);
});

Deno.test("writeChunkFile() names the chunk whose records it cannot write", async () => {
  const refusals = [
    [{ id: "BLOB", records: [{ key: 1 }] }, /^TypeError: .* chunk "BLOB" from records/],
    [{ id: "KYES", records: [] }, /^TypeError: .* chunk "KYES" from records/],
    [{ id: "VALS", records: [{ value: -1n }] }, /^RangeError: .* chunk "VALS", field "value"/],
  ];
  for (const [chunk, message] of refusals) {
    await assert.rejects(encode({ chunks: [{ id: "KEYS", records: [] }, chunk] }), message);
  }
});

Deno.test("ChunkWriter throws an AbortError after an abort that gave no reason", async () => {
  for (const abort of [(writer) => writer.abort(), (writer) => writer.chunk("KEYS").abort()]) {
    const writer = new ChunkWriter(FORMAT, collector().stream, PLAN);
    await abort(writer);
    await assert.rejects(writer.finish(), { name: "AbortError" });
  }
});

Deno.test("writeChunkFile() reports the bytes that it spools and writes", async () => {
  const reports = [];
  async function* slowPieces() {
    yield new Uint8Array(3);
    // Longer than the interval at which progress is reported.
    await new Promise((resolve) => setTimeout(resolve, 40));
    yield new Uint8Array(3);
    yield new Uint8Array(3);
  }
  const chunks = [
    { id: "BLOB", data: slowPieces(), size: 9 },
    { id: "KEYS", data: [new Uint8Array(2), new Uint8Array(2)] },
  ];
  await encode({ chunks, onProgress: (progress) => reports.push(progress) });
  const spooling = reports.filter(({ phase }) => phase === "Spooling chunk KEYS");
  const writing = reports.slice(spooling.length);
  assert.deepEqual(spooling.at(-1), { phase: "Spooling chunk KEYS", done: 4, total: 4 });
  assert.deepEqual(writing[0], { phase: "Writing chunks", done: 0, total: 13 });
  assert.ok(writing.some(({ done }) => done > 0 && done < 13));
  assert.deepEqual(writing.at(-1), { phase: "Writing chunks", done: 13, total: 13 });
});

Deno.test("writeChunkFile() aborts the destination if onProgress throws", async () => {
  const destination = collector();
  function onProgress({ done }) {
    if (done > 0) throw new Error("from the listener");
  }
  const content = { chunks: [{ id: "KEYS", data: new Uint8Array(2) }], onProgress };
  await assert.rejects(writeChunkFile(FORMAT, destination.stream, content), /from the listener/);
  assert.equal(destination.state, "aborted");
});

Deno.test("writeChunkFile() names a bad option, and creates nothing", async () => {
  using dir = scratchDir();
  const chunks = [{ id: "KEYS", data: new Uint8Array(2) }];
  const bad = {
    hash: "md5",
    header: 1,
    chunks: "KEYS",
    spoolDirectory: 1,
    signal: {},
    onProgress: 1,
  };
  for (const [name, value] of Object.entries(bad)) {
    const content = { chunks, [name]: value };
    const refusal = { name: "RangeError", message: new RegExp(`: ${name} is `) };
    const destination = collector();
    await assert.rejects(writeChunkFile(FORMAT, destination.stream, content), refusal);
    assert.equal(destination.state, "aborted");
    await assert.rejects(writeChunkFile(FORMAT, `${dir.path}/new/file`, content), refusal);
  }
  await assert.rejects(encode({}), /"chunks" is missing/);
  assert.deepEqual([...Deno.readDirSync(dir.path)], []);
});

Deno.test("writeChunkFile() takes any iterable of chunks, a polyfill's signal and null options", async () => {
  const chunks = [{ id: "KEYS", data: new Uint8Array(2) }];
  const loose = { chunks: chunks.values(), signal: { throwIfAborted() {} }, hash: null, other: 1 };
  assert.deepEqual(await encode(loose), await encode({ chunks }));
});
