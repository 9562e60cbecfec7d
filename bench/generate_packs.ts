// Makes a bare repository of many large pack indexes, for timing the multi-pack-index:
//   deno run --allow-all bench/generate_packs.ts <folder> <packs> <objects per pack>
// An index never reads object data, so the IDs are random and each pack is a sparse file with just
// its header and trailer. Git's `multi-pack-index write` and `verify` accept that.
import { createCipheriv, createHash } from "node:crypto";
import { concatBytes, encodeUint32s, toHex, viewOf } from "../lib/core/bytes.ts";
import { join } from "../lib/io/paths.ts";
import { PACK_HEADER_SIZE, PACK_SIGNATURE } from "../lib/objects/pack/pack.ts";
import { encodePackIndex } from "../lib/objects/pack/write/index_writer.ts";

const ID_LENGTH = 20;
const ENTRY_SIZE = 40;
const FIRST_MTIME = 1_700_000_000;

/** Creates the repository. The same arguments give the same files. */
export function generatePacks(folder: string, packs: number, objectsPerPack: number): void {
  const packDir = join(folder, "objects", "pack");
  for (const path of [packDir, join(folder, "refs")]) Deno.mkdirSync(path, { recursive: true });
  Deno.writeTextFileSync(join(folder, "HEAD"), "ref: refs/heads/main\n");
  Deno.writeTextFileSync(join(folder, "config"), "[core]\n\tbare = true\n");
  for (let number = 0; number < packs; number++) writePack(packDir, number, objectsPerPack);
}

function writePack(packDir: string, number: number, count: number): void {
  const checksum = sha1(encodeUint32s([number, count]));
  const stem = join(packDir, `pack-${toHex(checksum)}`);
  const ids = sortedIds(checksum, count);
  const offsets = shuffledOffsets(ids, count);
  const crcs = new Uint32Array(count);
  const index = concatBytes(encodePackIndex({ ids, offsets, crcs, checksum: toHex(checksum) }));
  Deno.writeFileSync(`${stem}.idx`, concatBytes([index, sha1(index)]));
  using pack = Deno.openSync(`${stem}.pack`, { write: true, create: true });
  pack.writeSync(encodeUint32s([PACK_SIGNATURE, 2, count]));
  pack.seekSync(PACK_HEADER_SIZE + count * ENTRY_SIZE, Deno.SeekMode.Start);
  pack.writeSync(checksum);
  pack.utimeSync(FIRST_MTIME + number, FIRST_MTIME + number);
}

function sortedIds(seed: Uint8Array, count: number): Uint8Array {
  const noise = createCipheriv("aes-128-ctr", seed.subarray(0, 16), new Uint8Array(16));
  const ids = new Uint8Array(noise.update(new Uint8Array(count * ID_LENGTH)));
  const view = viewOf(ids);
  const leads = new BigUint64Array(count);
  for (let i = 0; i < count; i++) leads[i] = view.getBigUint64(i * ID_LENGTH);
  leads.sort();
  for (let i = 0; i < count; i++) view.setBigUint64(i * ID_LENGTH, leads[i]);
  return ids;
}

function shuffledOffsets(ids: Uint8Array, count: number): Float64Array {
  const offsets = new Float64Array(count);
  const view = viewOf(ids);
  for (let i = 0; i < count; i++) {
    const other = view.getUint32(i * ID_LENGTH + 16) % (i + 1);
    offsets[i] = offsets[other];
    offsets[other] = PACK_HEADER_SIZE + i * ENTRY_SIZE;
  }
  return offsets;
}

function sha1(bytes: Uint8Array): Uint8Array {
  return new Uint8Array(createHash("sha1").update(bytes).digest());
}

if (import.meta.main) {
  const [folder, ...counts] = Deno.args;
  const [packs, objectsPerPack] = counts.map(Number);
  if (counts.length !== 2 || ![packs, objectsPerPack].every((n) => Number.isInteger(n) && n > 0)) {
    console.error("usage: generate_packs.ts <folder> <packs> <objects per pack>");
    Deno.exit(129);
  }
  generatePacks(folder, packs, objectsPerPack);
}
