import type { DataChunk } from "../chunk/write_file.ts";
import { viewOf } from "../core/bytes.ts";
import type { Selection } from "./selection.ts";

/** The size of the buffer that all chunks pass through. A chunk takes one pass per filling. */
const BUFFER_BYTES_PER_COMMIT = 6, MIN_BUFFER_SIZE = 2 ** 16;

/** Writes a commit's record at a place in a buffer. */
export type RecordEncoder = (row: number, target: DataView, at: number) => void;

/**
 * Where a new file puts each commit. Its records are made in the order of the table's rows and
 * stored in that of the file: scattered writes do not make the processor wait, as reads would.
 */
export class Layout {
  /** By row: the commit's position in the new file or in its base, or -1. */
  readonly positions: Int32Array;
  readonly #start: number;
  readonly #members: Uint32Array;
  readonly #buffer: Uint8Array;

  /** `rows` are the selection's members in the file's order. Its base has `start` commits. */
  constructor(selection: Selection, rows: Uint32Array, start: number) {
    const positions = this.positions = new Int32Array(selection.table.ids.size).fill(-1);
    for (let row = 0; start > 0 && row < positions.length; row++) {
      // What was in a layer that is being replaced is either given a new place, or gone.
      if (selection.sourceOf(row) < start) positions[row] = selection.sourceOf(row);
    }
    for (let index = 0; index < rows.length; index++) positions[rows[index]] = start + index;
    this.#start = start;
    this.#members = selection.members;
    this.#buffer = new Uint8Array(Math.max(MIN_BUFFER_SIZE, rows.length * BUFFER_BYTES_PER_COMMIT));
  }

  /** The few members that pass a test, in the order of the file. */
  rowsWhere(test: (row: number) => boolean): number[] {
    const { positions } = this, members = this.#members, found: number[] = [];
    for (let i = 0; i < members.length; i++) if (test(members[i])) found.push(members[i]);
    return found.sort((a, b) => positions[a] - positions[b]);
  }

  /** A chunk with a record of `size` bytes per commit. Each piece is lent until the next. */
  chunk(id: string, size: number, encode: RecordEncoder): DataChunk {
    return { id, size: this.#members.length * size, data: this.#pieces(size, encode) };
  }

  *#pieces(size: number, encode: RecordEncoder): Generator<Uint8Array> {
    const total = this.#members.length, most = Math.floor(this.#buffer.length / size);
    for (let first = 0; first < total; first += most) {
      const count = Math.min(most, total - first);
      this.#fill(this.#start + first, count, size, encode);
      yield this.#buffer.subarray(0, count * size);
    }
  }

  #fill(first: number, count: number, size: number, encode: RecordEncoder): void {
    const { positions } = this, target = viewOf(this.#buffer);
    for (let row = 0; row < positions.length; row++) {
      const index = positions[row] - first;
      // One unsigned comparison, which a negative index fails too, is mispredicted less often.
      if (index >>> 0 < count) encode(row, target, index * size);
    }
  }
}
