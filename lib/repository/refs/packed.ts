import { compareBytes, copyBytes } from "../../core/bytes.ts";
import { COSTLY_ITEMS_PER_STEP, type Steps } from "../../core/steps.ts";
import { encodeExactly } from "../../core/text.ts";
import { FileSource } from "../../io/file_source.ts";
import { ifPresent, readBytes, statOf } from "../../io/files.ts";
import { memorySource } from "../../io/source.ts";
import { Stamp } from "../../io/watch.ts";
import type { RecordVisitor, RefBackend, RefRecord } from "./backend.ts";
import { PackedCursor } from "./packed_cursor.ts";

/** A sorted file of more bytes than this is not kept in memory. */
const MAX_KEPT_SIZE = 2 ** 22;

/** A sorted file of up to this many bytes is read into memory at once. */
const SMALL_SIZE = 2 ** 17;

/** One in between is searched in place this many times first, which is enough for a short job. */
const USES_BEFORE_KEEPING = 16;

/** A file's records in memory. */
interface KeptRecords {
  /** The state of the file when it was read. */
  readonly stamp: Stamp;
  /** The sorted records, without the header. */
  readonly bytes: Uint8Array;
}

/**
 * A `packed-refs` file. A large one that is sorted is opened for each use and searched in place.
 * Any other is kept in memory, and read again when it has been replaced.
 */
export class PackedRefs implements RefBackend {
  readonly #file: string;
  readonly #idLength: number;
  #kept: KeptRecords | undefined;
  #usesInPlace = 0;

  constructor(file: string, idLength: number) {
    this.#file = file;
    this.#idLength = idLength;
  }

  read(name: string): RefRecord | undefined {
    using cursor = this.#open();
    return cursor.find(encodeExactly(name));
  }

  *scan(prefix: string, visit: RecordVisitor): Steps<void> {
    using cursor = this.#open();
    yield* cursor.scan(encodeExactly(prefix), visit);
  }

  fileOf(): string {
    return this.#file;
  }

  *findMisplaced(): Steps<string | undefined> {
    using cursor = this.#open();
    using behind = this.#open();
    cursor.next();
    for (let count = 1; cursor.next() && behind.next(); count++) {
      if (cursor.compareName(behind.nameBytes()) < 0) return cursor.name.toWellFormed();
      if (count % COSTLY_ITEMS_PER_STEP === 0) yield;
    }
  }

  /** Returns a cursor before the first of the sorted records. A newer file does not disturb it. */
  #open(): PackedCursor {
    if (this.#kept?.stamp.isCurrent()) return this.#cursorOn(this.#kept.bytes);
    this.#kept = undefined;
    const inPlace = this.#openInPlace();
    if (inPlace !== undefined) return inPlace;

    const stamp = new Stamp(this.#file);
    const content = readBytes(this.#file) ?? new Uint8Array(0);
    const cursor = this.#cursorOn(content);
    const isSorted = cursor.readHeader().includes("sorted");
    const bytes = isSorted ? content.subarray(cursor.offset) : sortedRecords(cursor, content);
    this.#kept = { stamp, bytes };
    return this.#cursorOn(bytes);
  }

  /** Opens the file, if it is large and says that it is sorted. */
  #openInPlace(): PackedCursor | undefined {
    const file = this.#file;
    const sizeToKeep = this.#usesInPlace < USES_BEFORE_KEEPING ? SMALL_SIZE : MAX_KEPT_SIZE;
    if ((statOf(file)?.size ?? 0) <= sizeToKeep) return undefined;
    this.#usesInPlace++;
    const source = ifPresent("read", file, () => new FileSource(file));
    if (source === undefined) return undefined;
    using opened = new DisposableStack();
    const cursor = opened.use(new PackedCursor(source, this.#idLength));
    if (!cursor.readHeader().includes("sorted")) return undefined;
    opened.move();
    return cursor;
  }

  #cursorOn(bytes: Uint8Array): PackedCursor {
    return new PackedCursor(memorySource(bytes, this.#file), this.#idLength, bytes);
  }
}

/** Returns the records that lie before a cursor on `content`, sorted by name. */
function sortedRecords(cursor: PackedCursor, content: Uint8Array): Uint8Array {
  const starts = [cursor.offset];
  const nameLengths: number[] = [];
  while (cursor.next()) {
    starts.push(cursor.offset);
    nameLengths.push(cursor.nameBytes().length);
  }

  const nameField = 2 * cursor.id.length + 1;
  function compare(a: number, b: number): number {
    const length = Math.min(nameLengths[a], nameLengths[b]);
    const order = compareBytes(
      content,
      starts[a] + nameField,
      content,
      starts[b] + nameField,
      length,
    );
    return order || nameLengths[a] - nameLengths[b];
  }

  const order = nameLengths.map((_, record) => record).sort(compare);
  if (order.every((record, at) => record === at)) return content.subarray(starts[0]);
  const sorted = new Uint8Array(content.length - starts[0]);
  let at = 0;
  for (const record of order) {
    const length = starts[record + 1] - starts[record];
    copyBytes(content, starts[record], sorted, at, length);
    at += length;
  }
  return sorted;
}
