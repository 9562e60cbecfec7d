// Reads and writes `.rev` files, which list the index position of each entry of a pack, in the
// order of their offsets.
// https://git-scm.com/docs/gitformat-pack/2.55.0
import {
  concatBytes,
  encodeUint32s,
  fromHex,
  readUint32,
  toHex,
  viewOf,
} from "../../core/bytes.ts";
import { corruption, type FileLocation } from "../../core/errors.ts";
import { type HashAlgorithm, hashLength, hashVersion } from "../../core/hash.ts";
import { readBytes } from "../../io/files.ts";

/** "RIDX". */
const SIGNATURE = 0x52494458;
const VERSION = 1;

/** The length of the header: the signature, the version and the hash function. */
export const REVERSE_HEADER_SIZE = 12;

/** The pack or multi-pack-index that a reverse index is for. */
export interface ReverseIndexOwner {
  readonly checksum: string;
  readonly count: number;
  readonly hash: HashAlgorithm;
}

/** Reads a `.rev` file, if it exists. Throws a `CorruptFileError` if it does not fit its owner. */
export function readReverseIndex(file: string, owner: ReverseIndexOwner): Uint32Array | undefined {
  const bytes = readBytes(file);
  if (bytes === undefined) return undefined;
  const idLength = hashLength(owner.hash);
  const end = REVERSE_HEADER_SIZE + 4 * owner.count;
  function refuse(offset: number, reason: string): never {
    throw corruption("reverse-index", { file, offset }, reason);
  }

  if (bytes.length !== end + 2 * idLength) {
    refuse(0, `the file has ${bytes.length} bytes, expected ${end + 2 * idLength}`);
  }
  if (headerOf(owner.hash).some((value, i) => readUint32(bytes, 4 * i) !== value)) {
    refuse(0, `the file is not a ${owner.hash} reverse index of version ${VERSION}`);
  }
  const checksum = toHex(bytes, end, idLength);
  if (checksum !== owner.checksum) refuse(end, `it is for ${checksum}, not ${owner.checksum}`);
  return decodePositions(bytes.subarray(REVERSE_HEADER_SIZE, end), 0, {
    file,
    offset: REVERSE_HEADER_SIZE,
  });
}

/** Writes a `.rev` file, up to its trailer. */
export function encodeReverseIndex(positions: Uint32Array, owner: ReverseIndexOwner): Uint8Array {
  const header = encodeUint32s(headerOf(owner.hash));
  return concatBytes([header, encodeUint32s(positions), fromHex(owner.checksum)]);
}

/** Reads positions that count from `start`, checks that each comes once, and counts them from 0. */
export function decodePositions(
  bytes: Uint8Array,
  start: number,
  location: FileLocation,
): Uint32Array {
  const view = viewOf(bytes);
  const count = bytes.length / 4;
  const positions = new Uint32Array(count);
  const seen = new Uint8Array(count);
  for (let packPosition = 0; packPosition < count; packPosition++) {
    const position = view.getUint32(4 * packPosition) - start;
    if (position < 0 || position >= count || seen[position] === 1) {
      throw corruption(
        "reverse-index",
        { ...location, offset: (location.offset ?? 0) + 4 * packPosition },
        `position is ${start + position}, expected each from ${start} to ${start + count - 1} once`,
      );
    }
    seen[position] = 1;
    positions[packPosition] = position;
  }
  return positions;
}

/** Turns the index position of each pack position into the pack position of each index position. */
export function invertOrder(positions: Uint32Array): Uint32Array {
  const packPositions = new Uint32Array(positions.length);
  for (let packPosition = 0; packPosition < positions.length; packPosition++) {
    packPositions[positions[packPosition]] = packPosition;
  }
  return packPositions;
}

function headerOf(hash: HashAlgorithm): number[] {
  return [SIGNATURE, VERSION, hashVersion(hash)];
}
