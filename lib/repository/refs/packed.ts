import { type CorruptFileError, corruption } from "../../core/errors.ts";
import { COSTLY_ITEMS_PER_STEP, runAtOnce, type Steps } from "../../core/steps.ts";
import { compareNames, decodeExactly } from "../../core/text.ts";
import { readBytes } from "../../io/files.ts";
import { Stamp } from "../../io/watch.ts";
import { type RefBackend, type RefRecord, sortRecords } from "./backend.ts";

const HEADER = /^# pack-refs with:([^\n]*)\n/;

/** A `packed-refs` file. It is searched in place, and read again when it has been replaced. */
export class PackedRefs implements RefBackend {
  readonly #file: string;
  readonly #hexLength: number;
  readonly #recordPattern: RegExp;
  /** The state of the file when it was read. */
  #stamp: Stamp | undefined;
  /** The sorted records, without the header. */
  #text = "";

  constructor(file: string, hexLength: number) {
    this.#file = file;
    this.#hexLength = hexLength;
    const id = `([0-9a-fA-F]{${hexLength}})`;
    this.#recordPattern = new RegExp(`${id}[ \\t]([^\\n]+)\\n(?:\\^${id}\\n)?`, "y");
  }

  read(name: string): RefRecord | undefined {
    this.#refresh();
    const record = this.#recordAt(this.#seek(name))?.record;
    return record?.name === name ? record : undefined;
  }

  *list(prefix: string): Steps<RefRecord[]> {
    this.#refresh();
    return yield* this.#recordsFrom(this.#seek(prefix), prefix);
  }

  fileOf(): string {
    return this.#file;
  }

  /** Reads the file again if it has changed. */
  #refresh(): void {
    if (this.#stamp?.isCurrent()) return;
    this.#stamp = undefined;
    const stamp = new Stamp(this.#file);

    const text = decodeExactly(readBytes(this.#file) ?? new Uint8Array(0));
    const [header = "", traits = ""] = HEADER.exec(text) ?? [];
    this.#text = text.slice(header.length);
    if (text !== "" && !text.endsWith("\n")) throw this.#syntaxError(this.#lineStart(text.length));
    if (!traits.split(" ").includes("sorted")) this.#sort();
    this.#stamp = stamp;
  }

  #sort(): void {
    this.#text = sortRecords(runAtOnce(this.#recordsFrom(0, "")))
      .map(({ name, id, peeled }) => `${id} ${name}\n${peeled ? `^${peeled}\n` : ""}`).join("");
  }

  /** Finds, by binary search, the start of the first record whose name is not below `name`. */
  #seek(name: string): number {
    let low = 0;
    let high = this.#text.length;
    while (low < high) {
      let start = this.#lineStart((low + high) >>> 1);
      // A line that starts with "^" holds the peeled ID of the record before it.
      if (start > low && this.#text[start] === "^") start = this.#lineStart(start - 1);
      const { record, end } = this.#recordAt(start)!;
      if (compareNames(record.name, name) < 0) low = end;
      else high = start;
    }
    return low;
  }

  #lineStart(at: number): number {
    return at === 0 ? 0 : this.#text.lastIndexOf("\n", at - 1) + 1;
  }

  /** Reads records from `start` on, for as long as their names start with `prefix`. */
  *#recordsFrom(start: number, prefix: string): Steps<RefRecord[]> {
    // Between two steps, another call may read a newer file.
    const text = this.#text;
    const records: RefRecord[] = [];
    let next = this.#recordAt(start, text);
    while (next?.record.name.startsWith(prefix)) {
      records.push(next.record);
      next = this.#recordAt(next.end, text);
      if (records.length % COSTLY_ITEMS_PER_STEP === 0) yield;
    }
    return records;
  }

  /** Parses the record at `start`, and tells where it ends. */
  #recordAt(start: number, text = this.#text): { record: RefRecord; end: number } | undefined {
    if (start >= text.length) return undefined;
    this.#recordPattern.lastIndex = start;
    const match = this.#recordPattern.exec(text);
    if (match === null) throw this.#syntaxError(start, text);
    const name = match[2];
    const id = match[1].toLowerCase();
    const peeled = match[3]?.toLowerCase();
    const record = peeled === undefined ? { name, id } : { name, id, peeled };
    return { record, end: this.#recordPattern.lastIndex };
  }

  #syntaxError(start: number, text = this.#text): CorruptFileError {
    const line = text.slice(start, start + 120).split("\n")[0].toWellFormed();
    return corruption(
      "packed-refs-syntax",
      { file: this.#file },
      `found "${line}", expected ${this.#hexLength} hex digits, a space, a name and a line feed`,
    );
  }
}
