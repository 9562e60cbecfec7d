// Reads and writes the records of a chunk, field by field as its description says.
import { fromHex, readUint, toHex, viewOf } from "../core/bytes.ts";
import { type HashAlgorithm, hashLength, isFullId } from "../core/hash.ts";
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

/** Reads the record at `bytes[at]`. */
export function decodeRecord<Description extends ChunkDescription>(
  description: Description,
  hash: HashAlgorithm,
  bytes: Uint8Array,
  at = 0,
): RecordOf<Description> {
  const record: Record<string, FieldValue<FieldType>> = {};
  for (const [name, type] of Object.entries(description.record ?? {})) {
    const size = fieldSize(type, hash);
    const field = bytes.subarray(at, at + size);
    if (type === "id") record[name] = toHex(field);
    else if (type === "u64") record[name] = viewOf(field).getBigUint64(0);
    else record[name] = readUint(field, 0, size);
    at += size;
  }
  return record as RecordOf<Description>;
}

/** Writes a chunk's records. Throws a `RangeError` for a value that does not fit its field. */
export function encodeRecords(
  format: ChunkFormat,
  hash: HashAlgorithm,
  { id, records }: { id: string; records: readonly object[] },
): Uint8Array {
  const description = format.chunks[id];
  const refusal = `Cannot write chunk "${id}"`;
  if (description === undefined || (description.record === undefined && records.length > 0)) {
    throw new TypeError(`${refusal} from records: format "${format.name}" describes none for it`);
  }

  const fields = Object.entries(description.record ?? {});
  const bytes = new Uint8Array(records.length * recordSize(description, hash));
  let at = 0;
  for (const record of records as readonly Record<string, FieldValue<FieldType>>[]) {
    for (const [name, type] of fields) {
      const field = encodeField(record[name], type, hash);
      if (field === undefined) {
        throw new RangeError(
          `${refusal}, field "${name}": ${record[name]} is not a valid ${type}`,
        );
      }
      bytes.set(field, at);
      at += field.length;
    }
  }
  return bytes;
}

/** Writes one field's value, or returns `undefined` if it does not fit the field. */
function encodeField(value: unknown, type: FieldType, hash: HashAlgorithm): Uint8Array | undefined {
  if (type === "id") {
    const fits = typeof value === "string" && isFullId(value, 2 * hashLength(hash));
    return fits ? fromHex(value) : undefined;
  }
  if (typeof value !== "bigint" && !Number.isInteger(value)) return undefined;
  const number = BigInt(value as number | bigint);
  const size = fieldSize(type, hash);
  if (BigInt.asUintN(8 * size, number) !== number) return undefined;
  return fromHex(number.toString(16).padStart(2 * size, "0"));
}
