// Puts one commit before the skimmer, as the single entry of a pack.
import { Buffer } from "node:buffer";
import { crc32, deflateSync } from "node:zlib";
import { Skimmer } from "../../lib/commits/skimmer.ts";

const ORIGIN = 12;

/** The entry of a pack for a commit that is stored whole. */
export function entryOf(text, options) {
  const header = [0x10 | text.length & 15];
  for (let rest = text.length >> 4; rest > 0; rest >>= 7) {
    header[header.length - 1] |= 0x80;
    header.push(rest & 127);
  }
  return Buffer.concat([Buffer.from(header), deflateSync(text, options)]);
}

/** Gives the commit's IDs in hex and its date, or `undefined` if the skimmer passes over it. */
export function skimEntry(entry, idLength, crc = crc32(entry)) {
  const window = { bytes: entry, origin: ORIGIN, end: entry.length, cover: () => 0 };
  const offsets = Uint32Array.of(ORIGIN, ORIGIN + entry.length);
  const crcs = Buffer.alloc(4);
  crcs.writeUInt32BE(crc);
  const skimmer = new Skimmer(window, idLength);
  const stretch = { start: 0, end: 1, slot: 0 };
  skimmer.loadRun({ dataEnd: offsets[1] }, { order: { offsets }, crcs }, stretch, 0);
  if (skimmer.skimFrom(0) === 0) return undefined;
  const { numbers, ids } = skimmer.takeCommits();
  return { ids: ids.toHex(), date: numbers[2] * 2 ** 32 + numbers[3] };
}

/** The same from a `CommitParser`. */
export function parsedFacts({ ids, idLength, parentCount, date }) {
  return { ids: ids.subarray(0, idLength * (1 + parentCount)).toHex(), date };
}
