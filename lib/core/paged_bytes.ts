import { readUint32 } from "./bytes.ts";
import { inRanges, type Steps } from "./steps.ts";

const PAGE_SIZE = 2 ** 13;

/** Reading this much into new memory takes about a millisecond. */
const BYTES_PER_STEP = 2 ** 20;

/** Loading one page into new memory takes as long as streaming this many through a buffer. */
const STREAMED_PAGES_PER_LOAD = 4;

/** A region of fewer pages is not worth peeking at. */
const MIN_PAGES_TO_PEEK = 64;

/** Fills `target` with the bytes that start `offset` bytes into a region. */
export type PageLoader = (target: Uint8Array, offset: number) => void;

/**
 * A region of a file that looks like one array but is read a page at a time, on demand. It stands
 * in for memory mapping, which Deno lacks: the system gives untouched pages no memory.
 */
export class PagedBytes {
  /** The region. A byte is zero until `load` has covered it. */
  readonly bytes: Uint8Array;
  readonly #loader: PageLoader;
  /** For each page, 1 once it has been read. */
  readonly #loaded: Uint8Array;
  #missingPages: number;
  /** How many more pages `peek` may read. By then, loading them would have been about as cheap. */
  #peeksLeft: number;
  /** The page that `peek` read last, and its number. */
  #peeked: Uint8Array | undefined;
  #peekedPage = -1;

  constructor(size: number, loader: PageLoader) {
    this.bytes = new Uint8Array(size);
    this.#loader = loader;
    this.#missingPages = Math.ceil(size / PAGE_SIZE);
    this.#loaded = new Uint8Array(this.#missingPages);
    this.#peeksLeft = this.#missingPages < MIN_PAGES_TO_PEEK ? 0 : 2 * this.#missingPages;
  }

  /** Makes a range that lies inside the region readable, and returns `bytes`. */
  load(offset: number, length: number): Uint8Array {
    if (this.#missingPages === 0) return this.bytes;
    const first = (offset / PAGE_SIZE) >>> 0;
    if (this.#loaded[first] !== 1 || offset + length > (first + 1) * PAGE_SIZE) {
      this.#loadPages(first, Math.ceil((offset + length) / PAGE_SIZE));
    }
    return this.bytes;
  }

  /**
   * Lends a short range until the next call, without loading its page, or returns nothing if the
   * caller should `load` it. New memory costs several times as much as a read, and a short job comes
   * to most pages just once.
   */
  peek(offset: number, length: number): Uint8Array | undefined {
    return this.#peeksLeft === 0 ? undefined : this.#peek(offset, length);
  }

  /** Makes the whole region readable, and returns it. */
  loadAll(): Uint8Array {
    return this.load(0, this.bytes.length);
  }

  /** Makes the whole region readable, in steps. */
  loadInSteps(): Steps<void> {
    return inRanges(
      this.bytes.length,
      (start, end) => this.load(start, end - start),
      BYTES_PER_STEP,
    );
  }

  /** Tells whether some scattered reads would cost more than a pass over the whole region. */
  isCheaperToStream(reads: number): boolean {
    return this.#missingPages > 1 && reads * STREAMED_PAGES_PER_LOAD > this.#missingPages;
  }

  /** Fills `target` with the bytes from an offset on, without keeping their pages. */
  readInto(target: Uint8Array, offset: number): void {
    this.#loader(target, offset);
  }

  /** Reads a big-endian 32-bit number. */
  uint32(offset: number): number {
    const peeked = this.peek(offset, 4);
    return peeked ? readUint32(peeked, 0) : readUint32(this.load(offset, 4), offset);
  }

  #peek(offset: number, length: number): Uint8Array | undefined {
    const page = Math.floor(offset / PAGE_SIZE);
    const start = offset - page * PAGE_SIZE;
    // The last page may be short.
    const isInner = page < this.#loaded.length - 1;
    if (this.#loaded[page] !== 0 || !isInner || start + length > PAGE_SIZE) return undefined;
    this.#peeked ??= new Uint8Array(PAGE_SIZE);
    if (page !== this.#peekedPage) {
      // If the read fails, the buffer must not pass for the old page.
      this.#peekedPage = -1;
      this.#loader(this.#peeked, page * PAGE_SIZE);
      this.#peekedPage = page;
      this.#peeksLeft--;
    }
    return this.#peeked.subarray(start, start + length);
  }

  /** Reads the missing pages from `first` up to `end`, with one read for each run of them. */
  #loadPages(first: number, end: number): void {
    const loaded = this.#loaded;
    for (let page = first; page < end; page++) {
      if (loaded[page] !== 0) continue;
      let runEnd = page + 1;
      while (runEnd < end && loaded[runEnd] === 0) runEnd++;
      this.#loader(this.bytes.subarray(page * PAGE_SIZE, runEnd * PAGE_SIZE), page * PAGE_SIZE);
      loaded.fill(1, page, runEnd);
      this.#missingPages -= runEnd - page;
      if (this.#missingPages === 0) this.#peeksLeft = 0;
      page = runEnd;
    }
  }
}
