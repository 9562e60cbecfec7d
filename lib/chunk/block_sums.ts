// Checksums of a file's blocks. With them a reader checks just what it reads, where the trailer
// would have it hash the whole file.
import { encodeUint32s, readUint32, viewOf } from "../core/bytes.ts";
import { crc32 } from "../core/crc32.ts";
import { corruption } from "../core/errors.ts";
import { type Finding, findingFromError } from "../core/finding.ts";
import type { Task } from "../core/task.ts";
import { type ByteSource, requireProgress } from "../io/source.ts";
import type { Extent } from "./table.ts";

/** The length in bytes of one block's checksum. */
const SUM_SIZE = 4;

/** The most bytes of checked blocks that an open file keeps. */
const CACHE_SIZE = 2 ** 20;

type Eventually<T> = T | Promise<T>;

/** Returns the length in bytes of the checksums of a file's first `length` bytes. */
export function sizeOfSums(length: number, blockSize: number): number {
  return SUM_SIZE * Math.ceil(length / blockSize);
}

/** Computes the checksums of the blocks of bytes that come in pieces of any size. */
export class BlockSummer {
  readonly #blockSize: number;
  readonly #sums: number[] = [];
  /** How many more bytes the last block has room for. */
  #room = 0;

  constructor(blockSize: number) {
    this.#blockSize = blockSize;
  }

  update(piece: Uint8Array): void {
    const view = viewOf(piece);
    for (let at = 0; at < piece.length;) {
      const previous = this.#room > 0 ? this.#sums.pop() : 0;
      this.#room ||= this.#blockSize;
      const length = Math.min(this.#room, piece.length - at);
      this.#sums.push(crc32(view, at, at + length, previous));
      this.#room -= length;
      at += length;
    }
  }

  /** Returns the chunk that holds the checksums of the bytes so far. */
  encode(): Uint8Array {
    return encodeUint32s(this.#sums);
  }
}

/**
 * Gives the bytes of another source, and throws a `CorruptFileError` in place of any from a block
 * with a wrong checksum. It is synchronous if the other is.
 */
export class CheckedSource implements ByteSource {
  readonly name: string;
  readonly size: number;
  readonly #source: ByteSource;
  readonly #extents: readonly Extent[];
  /** Where the blocks end and their checksums start. */
  readonly #end: number;
  readonly #blockSize: number;
  readonly #blocks = new Map<number, Uint8Array>();

  /** The last of `extents` is the chunk of the checksums. */
  constructor(source: ByteSource, extents: readonly Extent[], blockSize: number) {
    this.name = source.name;
    this.size = source.size;
    this.#source = source;
    this.#extents = extents;
    this.#end = extents.at(-1)!.offset;
    this.#blockSize = blockSize;
  }

  readAt(target: Uint8Array, offset: number): Eventually<number> {
    if (offset >= this.#end) return this.#source.readAt(target, offset);
    const number = Math.floor(offset / this.#blockSize);
    const start = offset % this.#blockSize;
    return then(this.#blocks.get(number) ?? this.#load(number), (block) => {
      const piece = block.subarray(start, start + target.length);
      target.set(piece);
      return piece.length;
    });
  }

  /** Reads every block, and gives a finding for the first that is damaged. */
  async findDamage(task: Task): Promise<Finding | undefined> {
    try {
      for (let number = 0; number * this.#blockSize < this.#end; number++) {
        await this.#load(number);
        if (task.tick(0)) await task.pause();
      }
    } catch (error) {
      return findingFromError(error);
    }
  }

  close(): void {
    this.#blocks.clear();
    this.#source.close?.();
  }

  /** Reads a block and its checksum, and keeps the block if they agree. */
  #load(number: number): Eventually<Uint8Array> {
    const offset = number * this.#blockSize;
    const length = Math.min(this.#blockSize, this.#end - offset);
    const reading = this.#fill(new Uint8Array(SUM_SIZE), this.#end + number * SUM_SIZE);
    return then(reading, (sum) =>
      then(this.#fill(new Uint8Array(length), offset), (block) => {
        if (crc32(viewOf(block), 0, length) !== readUint32(sum, 0)) {
          throw this.#damageAt(offset, length);
        }
        if (this.#blocks.size * this.#blockSize >= CACHE_SIZE) this.#blocks.clear();
        this.#blocks.set(number, block);
        return block;
      }));
  }

  /** Fills `target` from its byte `at` on with the bytes at an offset, and returns it. */
  #fill(target: Uint8Array, offset: number, at = 0): Eventually<Uint8Array> {
    while (at < target.length) {
      const count = this.#source.readAt(target.subarray(at), offset + at);
      if (typeof count !== "number") {
        return count.then((count) =>
          this.#fill(target, offset, at + requireProgress(this, offset + at, count))
        );
      }
      at += requireProgress(this, offset + at, count);
    }
    return target;
  }

  #damageAt(offset: number, length: number): Error {
    const chunk = this.#extents.findLast((extent) => extent.offset <= offset)?.id;
    const reason = `the ${length} bytes from here do not have the checksum that is stored for them`;
    return corruption("checksum", { file: this.name, chunk, offset }, reason);
  }
}

/** Passes a value on, at once if it is there and otherwise when it is. */
function then<T, Result>(
  value: Eventually<T>,
  next: (value: T) => Eventually<Result>,
): Eventually<Result> {
  return value instanceof Promise ? value.then(next) : next(value);
}
