// Changes a file in the ways that disks, half-finished writes and wrong programs do.
import { Buffer } from "node:buffer";
import { chunksOf, reseal } from "../support/damage.ts";

const EDGE_BYTES = [0, 1, 2, 10, 32, 34, 47, 48, 92, 0x7f, 0x80, 0xff];
const EDGE_WORDS = [
  0,
  1,
  255,
  256,
  0xffff,
  0x70000000,
  0x7fffffff,
  0x80000000,
  0x80000001,
  2 ** 32 - 1,
];

const IN_PLACE = [
  (bytes, at, random) => void (bytes[at] ^= 1 << random.below(8)),
  (bytes, at, random) => void (bytes[at] = random.below(256)),
  (bytes, at, random) => void (bytes[at] = random.pick(EDGE_BYTES)),
  (bytes, at, random) => void (bytes[at] += random.pick([-4, -1, 1, 4, 12])),
  (bytes, at, random) => putWord(bytes, at & ~3, random.pick(EDGE_WORDS)),
  (bytes, at, random) => putWord(bytes, at, random.pick(EDGE_WORDS)),
  (bytes, at, random) => putWord(bytes, at & ~3, random.below(random.pick([8, 128, bytes.length]))),
  (bytes, at, random) => void bytes.fill(random.pick([0, 0xff]), at, at + 1 + random.below(32)),
  (bytes, at, random) => {
    const from = random.below(bytes.length);
    bytes.copyWithin(at, from, from + random.pick([4, 8, 12, 20, 36]));
  },
];

const RESIZING = [
  (bytes, at) => bytes.slice(0, at),
  (bytes, at, random) => spliced(bytes, at, 1 + random.below(16), []),
  (bytes, at, random) => spliced(bytes, at, 0, random.bytes(1 + random.below(8))),
  (bytes, at, random) => spliced(bytes, at, 0, bytes.subarray(at, at + 1 + random.below(64))),
  (bytes, at, random) => spliced(bytes, at, 0, new Uint8Array(random.below(200)).fill(bytes[at])),
];

/**
 * A copy of `seed` with one to four changes. Each falls in one of the `[start, size]` regions, all
 * equally likely, so that a small chunk gets as many as a large one.
 */
export function mutate(seed, random, regions = [[0, seed.length], [0, 64]]) {
  let bytes = Uint8Array.from(seed);
  for (let left = random.pick([1, 1, 1, 2, 2, 3, 4]); left > 0 && bytes.length > 0; left--) {
    const [start, size] = random.pick(regions);
    const at = (start + random.below(size)) % bytes.length;
    bytes = random.pick(random.chance(0.12) ? RESIZING : IN_PLACE)(bytes, at, random) ?? bytes;
  }
  return bytes;
}

/** Like `mutate`, for a file that ends in a checksum. That is mostly made right again. */
export function mutateSealed(seed, random, hash = "sha1") {
  const isChunkFile = /^(CGPH|MIDX)/.test(String.fromCharCode(...seed.subarray(0, 4)));
  const chunks = isChunkFile ? Object.values(chunksOf(seed)) : [];
  const regions = chunks.length === 0
    ? [[0, seed.length], [0, seed.length], [0, 300]]
    : [[0, chunks[0].offset], ...chunks.map(({ offset, size }) => [offset, size])];
  const bytes = mutate(seed, random, regions);
  return bytes.length >= 32 && random.chance(0.95) ? reseal(bytes, hash) : bytes;
}

function putWord(bytes, at, value) {
  if (at + 4 <= bytes.length) new DataView(bytes.buffer).setUint32(at, value);
}

function spliced(bytes, at, removed, added) {
  const pieces = [bytes.subarray(0, at), Uint8Array.from(added), bytes.subarray(at + removed)];
  return new Uint8Array(Buffer.concat(pieces));
}
