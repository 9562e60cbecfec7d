// Reads and writes the records of a chunk, field by field as its description says.
import { fromHex, readUint32, toHex } from "../core/bytes.ts";
import { type HashAlgorithm, isFullId } from "../core/hash.ts";
import { COSTLY_ITEMS_PER_STEP, inRanges, type Steps } from "../core/steps.ts";
import {
  type ChunkDescription,
  type ChunkFormat,
  fieldSize,
  type FieldType,
  recordSize,
} from "./format.ts";

/** The value of a field: hex for an ID, a `bigint` for 64 bits, and otherwise a number. */
export type FieldValue<Type extends FieldType> = Type extends "id" ? string
  : Type extends "u64" ? bigint
  : number;

/** One record of a chunk, as its description shapes it. */
export type RecordOf<Description extends ChunkDescription> = {
  -readonly [Name in keyof NonNullable<Description["record"]>]: FieldValue<
    NonNullable<Description["record"]>[Name]
  >;
};

/** Reads the records of one chunk. */
export interface RecordDecoder<Description extends ChunkDescription> {
  /** A record's length in bytes. */
  readonly size: number;
  readonly decode: (bytes: Uint8Array) => RecordOf<Description>;
}

/** Where a field is in its record. */
interface Field {
  readonly name: string;
  readonly type: FieldType;
  readonly start: number;
  readonly size: number;
}

/** Makes a decoder, which works out once where the fields are. */
export function recordDecoder<Description extends ChunkDescription>(
  description: Description,
  hash: HashAlgorithm,
): RecordDecoder<Description> {
  const fields = fieldsOf(description, hash);
  function decode(bytes: Uint8Array): RecordOf<Description> {
    const record: Record<string, FieldValue<FieldType>> = {};
    for (const field of fields) record[field.name] = decodeField(bytes, field);
    return record as RecordOf<Description>;
  }
  return { size: recordSize(description, hash), decode };
}

function decodeField(bytes: Uint8Array, { type, start, size }: Field): FieldValue<FieldType> {
  if (type === "id") return toHex(bytes, start, size);
  if (type === "u64") {
    return BigInt(readUint32(bytes, start)) << 32n | BigInt(readUint32(bytes, start + 4));
  }
  if (type === "u32") return readUint32(bytes, start);
  return type === "u16" ? bytes[start] << 8 | bytes[start + 1] : bytes[start];
}

/** Writes a chunk's records. Throws a `RangeError` for a value that does not fit its field. */
export function* encodeRecords(
  format: ChunkFormat,
  hash: HashAlgorithm,
  { id, records }: { id: string; records: readonly object[] },
): Steps<Uint8Array> {
  const description = format.chunks[id];
  const refusal = `Cannot write chunk "${id}"`;
  if (description === undefined || (description.record === undefined && records.length > 0)) {
    throw new TypeError(`${refusal} from records: format "${format.name}" describes none for it`);
  }

  const fields = fieldsOf(description, hash);
  const size = recordSize(description, hash);
  const bytes = new Uint8Array(records.length * size);
  yield* inRanges(records.length, (first, end) => {
    for (let index = first; index < end; index++) {
      for (const field of fields) {
        const { name, type } = field;
        const value = (records[index] as Record<string, unknown>)[name];
        if (encodeField(value, field, bytes, index * size + field.start)) continue;
        throw new RangeError(`${refusal}, field "${name}": ${value} is not a valid ${type}`);
      }
    }
  }, COSTLY_ITEMS_PER_STEP);
  return bytes;
}

/** Writes one field's value at `bytes[at]`, and tells whether it fits the field. */
function encodeField(
  value: unknown,
  { type, size }: Field,
  bytes: Uint8Array,
  at: number,
): boolean {
  if (type === "id") {
    const fits = typeof value === "string" && isFullId(value, 2 * size);
    if (fits) bytes.set(fromHex(value), at);
    return fits;
  }
  if (typeof value !== "bigint" && !Number.isInteger(value)) return false;
  let rest = BigInt(value as number | bigint);
  for (let i = size - 1; i >= 0 && rest > 0n; i--) {
    bytes[at + i] = Number(rest & 0xffn);
    rest >>= 8n;
  }
  return rest === 0n;
}

function fieldsOf({ record = {} }: ChunkDescription, hash: HashAlgorithm): Field[] {
  const fields: Field[] = [];
  let start = 0;
  for (const [name, type] of Object.entries(record)) {
    const size = fieldSize(type, hash);
    fields.push({ name, type, start, size });
    start += size;
  }
  return fields;
}
