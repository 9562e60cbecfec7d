// Tells whether the files that something was made from have changed since, by a `stat` of each.
//
// Times move in ticks, so a second change within one tick can leave them as they were. A stamp that
// is taken so soon after a change also keeps a sample of the content, until the tick is over.
import { encodeText, equalBytes } from "../core/bytes.ts";
import { withoutStackTrace } from "./stackless.ts";

/** The longest ticks of a file system's clock, in milliseconds: with fractions of a second, and without. */
const FINE_TICK = 30;
const COARSE_TICK = 2000;

/** Deno rounds `ctime` down to the second. It is the one time that `cp -p` and `utime` cannot keep. */
const CTIME_TICK = 1000 + FINE_TICK;

/** A sample is this many bytes from each end of a file. An index ends in its checksum. */
const SAMPLE_END = 2 ** 15;

/** What matters if the path is a folder: its entries, or only that it exists. */
type Interest = "entries" | "existence";

/** The state of a file or folder at one moment. Take it before reading the file. */
export class Stamp {
  /** Whether the file is too large for its sample, and so new that a change might not show. */
  readonly isRacy: boolean = false;
  readonly #path: string;
  readonly #interest: Interest;
  readonly #state: string;
  #sample: Uint8Array | undefined;
  /** The time from which any change shows in the file's times. */
  #settlesAt = 0;

  constructor(path: string, interest: Interest = "entries") {
    const now = Date.now();
    const info = lookAt(path);
    this.#path = path;
    this.#interest = interest;
    this.#state = this.#describe(info);
    if (typeof info === "string" || !this.#coversContent(info)) return;

    const modified = info.mtime?.getTime() ?? now;
    const tick = modified % 1000 === 0 ? COARSE_TICK : FINE_TICK;
    this.#settlesAt = (info.ctime?.getTime() ?? modified) + Math.max(tick, CTIME_TICK);
    if (now > this.#settlesAt) return;
    this.#sample = sampleOf(path, info);
    this.isRacy = info.isFile && info.size > 2 * SAMPLE_END && Math.abs(now - modified) <= tick;
  }

  /** Tells whether the file is visibly not as it was. */
  hasChanged(): boolean {
    const now = Date.now();
    const info = lookAt(this.#path);
    if (this.#describe(info) !== this.#state) return true;
    if (this.#sample === undefined || typeof info === "string") return false;
    if (!equalBytes(sampleOf(this.#path, info), this.#sample)) return true;
    if (now > this.#settlesAt) this.#sample = undefined;
    return false;
  }

  /** Tells whether the file is as it was, beyond doubt. */
  isCurrent(): boolean {
    return !this.isRacy && !this.hasChanged();
  }

  #coversContent(info: Deno.FileInfo): boolean {
    return this.#interest === "entries" || !info.isDirectory;
  }

  #describe(info: Deno.FileInfo | string): string {
    if (typeof info === "string") return info;
    if (!this.#coversContent(info)) return "folder";
    return `${info.ino} ${info.mode} ${info.size} ${info.mtime?.getTime()} ${info.ctime?.getTime()}`;
  }
}

/** The watch that is recording, if one is. */
let recorder: Map<string, Stamp> | undefined;

/** The files that some synchronous work has read, or has looked for. */
export class Watch {
  readonly #stamps = new Map<string, Stamp>();

  /** Does the work, and notes each path that it passes to this folder's functions. */
  record<T>(work: () => T): T {
    const outer = recorder;
    recorder = this.#stamps;
    try {
      return work();
    } finally {
      recorder = outer;
    }
  }

  /** Tells whether doing the work again would certainly find the same. */
  isCurrent(): boolean {
    for (const stamp of this.#stamps.values()) if (!stamp.isCurrent()) return false;
    return true;
  }
}

/** Adds a path that is about to be read to the watch that is recording, if one is. */
export function noteAccess(path: string, interest: Interest = "existence"): void {
  if (recorder === undefined) return;
  const key = interest === "entries" ? `${path}/` : path;
  if (!recorder.has(key)) recorder.set(key, new Stamp(path, interest));
}

/** A path's details, or the name of the error that hides them. */
function lookAt(path: string): Deno.FileInfo | string {
  try {
    return withoutStackTrace(() => Deno.statSync(path));
  } catch (error) {
    return (error as Error).name;
  }
}

/** A folder's names, or the two ends of a file. It is empty if they cannot be read. */
function sampleOf(path: string, { isDirectory, isFile, size }: Deno.FileInfo): Uint8Array {
  try {
    if (isDirectory) {
      return encodeText(Array.from(Deno.readDirSync(path), (it) => it.name).join("/"));
    }
    if (!isFile) return new Uint8Array(0);
    if (size <= 2 * SAMPLE_END) return Deno.readFileSync(path);
    const sample = new Uint8Array(2 * SAMPLE_END);
    using file = Deno.openSync(path);
    file.readSync(sample.subarray(0, SAMPLE_END));
    file.seekSync(size - SAMPLE_END, Deno.SeekMode.Start);
    file.readSync(sample.subarray(SAMPLE_END));
    return sample;
  } catch {
    return new Uint8Array(0);
  }
}
