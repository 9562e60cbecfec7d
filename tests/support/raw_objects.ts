// Builds packs and loose objects that Git would refuse to make.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { crc32, deflateSync } from "node:zlib";
import { reseal } from "./damage.ts";

const TYPES = { commit: 1, tree: 2, blob: 3, tag: 4, offsetDelta: 6, refDelta: 7 };

/** The ID that an object should have. */
export function idOf(type, content) {
  return createHash("sha1").update(withHeader(type, content)).digest("hex");
}

/** Stores a loose object, under any ID. Gives the ID. */
export function writeLoose(repository, type, content, id = idOf(type, content)) {
  const folder = join(repository, "objects", id.slice(0, 2));
  Deno.mkdirSync(folder, { recursive: true });
  Deno.writeFileSync(join(folder, id.slice(2)), deflateSync(withHeader(type, content)));
  return id;
}

/** A commit's content. */
export function commitText(tree, parents = [], message = "Message") {
  const signature = "Test <test@example.invalid> 1700000000 +0000";
  return `tree ${tree}\n${parents.map((parent) => `parent ${parent}\n`).join("")}` +
    `author ${signature}\ncommitter ${signature}\n\n${message}\n`;
}

/** A tree's content, from `[mode, name, id]` entries. */
export function treeBytes(entries) {
  return Buffer.concat(
    entries.flatMap((
      [mode, name, id],
    ) => [Buffer.from(`${mode} ${name}\0`), Buffer.from(id, "hex")]),
  );
}

/** A delta from its two sizes and its instructions. */
export function deltaBytes(baseSize, resultSize, instructions) {
  return Uint8Array.from([...varint(baseSize), ...varint(resultSize), ...instructions]);
}

/**
 * A pack and its index, from entries `{ id, type, data, size?, base? }`. `base` is the number of
 * another entry. `change` may alter the pack before its CRCs and its checksum are computed.
 */
export function buildPack(entries, change = (bytes) => bytes) {
  const pieces = [Buffer.from("PACK"), uint32s([2, entries.length])];
  const offsets = [12];
  for (const { type, data, size = data.length, base } of entries) {
    const rest = size < 16 ? [] : varint(Math.floor(size / 16));
    const head = [(rest.length > 0 ? 0x80 : 0) | TYPES[type] << 4 | size % 16, ...rest];
    if (type === "refDelta") head.push(...Buffer.from(entries[base].id, "hex"));
    if (type === "offsetDelta") head.push(...distance(offsets.at(-1) - offsets[base]));
    pieces.push(Buffer.concat([Buffer.from(head), deflateSync(data)]));
    offsets.push(offsets.at(-1) + pieces.at(-1).length);
  }
  const pack = reseal(Buffer.concat([change(Buffer.concat(pieces)), Buffer.alloc(20)]));
  const rows = entries.map(({ id }, rank) => ({ id, rank })).sort((a, b) => a.id < b.id ? -1 : 1);
  const firstBytes = rows.map(({ id }) => parseInt(id.slice(0, 2), 16));
  const fanout = Array.from(
    { length: 256 },
    (_, byte) => firstBytes.findLastIndex((it) => it <= byte) + 1,
  );
  const index = Buffer.concat([
    uint32s([0xff744f63, 2, ...fanout]),
    ...rows.map(({ id }) => Buffer.from(id, "hex")),
    uint32s(rows.map(({ rank }) => crc32(pack.subarray(offsets[rank], offsets[rank + 1])))),
    uint32s(rows.map(({ rank }) => offsets[rank])),
    pack.subarray(-20),
    Buffer.alloc(20),
  ]);
  return { pack: new Uint8Array(pack), index: new Uint8Array(reseal(index)) };
}

/** Stores what `buildPack` makes in a repository. Gives the path without its ending. */
export function writePack(repository, entries) {
  const { pack, index } = buildPack(entries);
  const stem = join(
    repository,
    "objects/pack",
    `pack-${Buffer.from(pack.subarray(-20)).toString("hex")}`,
  );
  Deno.writeFileSync(`${stem}.pack`, pack);
  Deno.writeFileSync(`${stem}.idx`, index);
  return stem;
}

function withHeader(type, content) {
  const bytes = Buffer.from(content);
  return Buffer.concat([Buffer.from(`${type} ${bytes.length}\0`), bytes]);
}

function uint32s(values) {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, index) => bytes.writeUInt32BE(value, 4 * index));
  return bytes;
}

function varint(value) {
  return value < 128 ? [value] : [value % 128 | 0x80, ...varint(Math.floor(value / 128))];
}

function distance(value, flag = 0) {
  return value < 128 ? [value | flag] : [...distance((value >> 7) - 1, 0x80), value & 127 | flag];
}
