import { readUint32 } from "./bytes.ts";
import { inRanges, type Steps } from "./steps.ts";

const PAGE_SIZE = 2 ** 13;

/** Reading this much into new memory takes about a millisecond. */
const BYTES_PER_STEP = 2 ** 20;

/** Loading one page into new memory takes as long as streaming this many through a buffer. */
const STREAMED_PAGES_PER_LOAD = 4;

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

  constructor(size: number, loader: PageLoader) {
    this.bytes = new Uint8Array(size);
    this.#loader = loader;
    this.#missingPages = Math.ceil(size / PAGE_SIZE);
    this.#loaded = new Uint8Array(this.#missingPages);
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
    return readUint32(this.load(offset, 4), offset);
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
      page = runEnd;
    }
  }
}
