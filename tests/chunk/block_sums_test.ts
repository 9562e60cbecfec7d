import assert from "node:assert/strict";
import { crc32 } from "node:zlib";
import { defineFormat, lockChunkFile, openChunkFile, writeChunkFile } from "../../lib/chunk/mod.ts";
import { inspect, LockError, openRepository, sharingOf } from "../../mod.ts";
import { reseal } from "../support/damage.ts";
import { initRepository } from "../support/git.ts";
import { seededRandom } from "../support/random.ts";
import { scratchDir } from "../support/scratch.ts";
import { collector, FORMAT } from "./fixtures.ts";

const BLOCK = 64;
const SUMS = { meaning: "checksums", required: true, checksBlocksOf: BLOCK };
const SUMMED = defineFormat({ ...FORMAT, chunks: { ...FORMAT.chunks, SUMS } });
const KEYS = { id: "KEYS", records: [{ key: 7 }] };
const BLOB = seededRandom(1).bytes(500);

async function sample() {
  const destination = collector();
  const data = [0, 1, 70, 71, 300].map((start, i, starts) => BLOB.slice(start, starts[i + 1]));
  await writeChunkFile(SUMMED, destination.stream, { chunks: [KEYS, { id: "BLOB", data }] });
  return destination.bytes();
}

/** A source that answers late, and with a few bytes at a time. */
function trickle(bytes) {
  return {
    name: "trickle",
    size: bytes.length,
    readAt(target, offset) {
      const piece = bytes.subarray(offset, offset + Math.min(target.length, 7));
      target.set(piece);
      return Promise.resolve(piece.length);
    },
  };
}

Deno.test("the writer adds zlib's CRC-32 of each block, and any source reads back", async () => {
  const bytes = await sample();
  for (const input of [bytes, trickle(bytes)]) {
    using file = await openChunkFile(SUMMED, input);
    const { offset, size } = file.chunk("SUMS");
    assert.equal(size, 4 * Math.ceil(offset / BLOCK));
    for (let start = 0; start < offset; start += BLOCK) {
      const stored = new DataView(bytes.buffer).getUint32(offset + 4 * start / BLOCK);
      assert.equal(stored, crc32(bytes.subarray(start, Math.min(offset, start + BLOCK))));
    }
    assert.deepEqual(await file.chunk("BLOB").bytes(), BLOB);
    assert.deepEqual(await file.verify(), []);
  }
});

Deno.test("a flipped bit fails the reads of its block, and no others", async () => {
  const sound = await sample();
  using intact = await openChunkFile(SUMMED, sound);
  const blob = intact.chunk("BLOB").offset;
  const sums = intact.chunk("SUMS").offset;
  for (let at = 0; at < sound.length - 20; at++) {
    const bytes = reseal(sound.with(at, sound[at] ^ 2));
    const block = Math.floor(at < sums ? at / BLOCK : (at - sums) / 4);
    if (block === 0) {
      await assert.rejects(openChunkFile(SUMMED, bytes), { name: "CorruptFileError" });
      continue;
    }
    using file = await openChunkFile(SUMMED, bytes);
    const read = (block) => file.chunk("BLOB").bytesSync(block * BLOCK - blob, 1)[0];
    assert.throws(() => read(block), { code: "checksum", offset: block * BLOCK });
    const other = block === 1 ? 2 : 1;
    assert.equal(read(other), BLOB[other * BLOCK - blob]);
    assert.deepEqual((await file.verify()).map(({ offset }) => offset), [block * BLOCK]);
  }
});

Deno.test("inspect finds a damaged block of a described format behind a sound trailer", async () => {
  using scratch = scratchDir();
  const sound = await sample();
  Deno.writeFileSync(scratch.at("file"), reseal(sound.with(200, sound[200] ^ 1)));
  const [{ findings }] = await inspect(scratch.at("file"), { formats: [SUMMED] });
  assert.deepEqual(findings.map(({ code, offset }) => [code, offset]), [["checksum", 3 * BLOCK]]);
});

Deno.test("the chunk of checksums is the core's to write, and cannot be optional", async () => {
  const chunks = [KEYS, { id: "SUMS", data: new Uint8Array(4) }];
  await assert.rejects(writeChunkFile(SUMMED, collector().stream, { chunks }), /by itself/);
  for (const change of [{ required: false }, { checksBlocksOf: 0 }]) {
    const format = { ...FORMAT, chunks: { SUMS: { ...SUMS, ...change } } };
    assert.throws(() => defineFormat(format), /checksBlocksOf/);
  }
});

Deno.test("a lock keeps other writers out until its one write, which takes its mode", async () => {
  using scratch = scratchDir();
  const config = ["core.sharedRepository=0640"];
  using repo = await openRepository(initRepository(scratch.path), { config });
  const path = scratch.at("new/file");
  const write = (destination) => writeChunkFile(FORMAT, destination, { chunks: [KEYS] });
  const lock = lockChunkFile(path, { readOnly: true, sharing: sharingOf(repo) });
  await assert.rejects(write(path), LockError);
  await write(lock);
  assert.equal(Deno.statSync(path).mode & 0o777, 0o440);

  using _next = lockChunkFile(path);
  await assert.rejects(write(lock), /its lock is not held/);
  lock[Symbol.dispose]();
  assert.throws(() => lockChunkFile(path), LockError);
});
