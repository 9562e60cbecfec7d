import { type CorruptFileError, corruption } from "../../core/errors.ts";
import { compareNames, decodeExactly } from "../../core/text.ts";
import { readBytes, statOf } from "../../io/files.ts";
import { type RefBackend, type RefRecord, sortRecords } from "./backend.ts";

const HEADER = /^# pack-refs with:([^\n]*)\n/;

/** A `packed-refs` file. It is searched in place, and read again when it has been replaced. */
export class PackedRefs implements RefBackend {
  readonly #file: string;
  readonly #hexLength: number;
  readonly #record: RegExp;
  #version: string | undefined;
  /** The sorted records, without the header. */
  #text = "";

  constructor(file: string, hexLength: number) {
    this.#file = file;
    this.#hexLength = hexLength;
    const id = `([0-9a-fA-F]{${hexLength}})`;
    this.#record = new RegExp(`${id}[ \\t]([^\\n]+)\\n(?:\\^${id}\\n)?`, "y");
  }

  read(name: string): RefRecord | undefined {
    this.#refresh();
    const record = this.#recordAt(this.#seek(name));
    return record?.name === name ? record : undefined;
  }

  list(prefix: string): RefRecord[] {
    this.#refresh();
    return this.#recordsFrom(this.#seek(prefix), prefix);
  }

  fileOf(): string {
    return this.#file;
  }

  #refresh(): void {
    const info = statOf(this.#file);
    const version = `${info?.ino} ${info?.size} ${info?.mtime?.getTime()}`;
    if (version === this.#version) return;
    this.#version = undefined;
    const text = decodeExactly(readBytes(this.#file) ?? new Uint8Array(0));
    const [header = "", traits = ""] = HEADER.exec(text) ?? [];
    this.#text = text.slice(header.length);
    if (text !== "" && !text.endsWith("\n")) throw this.#damage(this.#lineStart(text.length));
    if (!traits.split(" ").includes("sorted")) this.#sort();
    this.#version = version;
  }

  #sort(): void {
    this.#text = sortRecords(this.#recordsFrom(0, ""))
      .map(({ name, id, peeled }) => `${id} ${name}\n${peeled ? `^${peeled}\n` : ""}`).join("");
  }

  /** Where the first record starts whose name is not below `name`. */
  #seek(name: string): number {
    let low = 0;
    let high = this.#text.length;
    while (low < high) {
      let start = this.#lineStart((low + high) >>> 1);
      if (start > low && this.#text[start] === "^") start = this.#lineStart(start - 1);
      if (compareNames(this.#recordAt(start)!.name, name) < 0) low = this.#record.lastIndex;
      else high = start;
    }
    return low;
  }

  #lineStart(at: number): number {
    return at === 0 ? 0 : this.#text.lastIndexOf("\n", at - 1) + 1;
  }

  #recordsFrom(start: number, prefix: string): RefRecord[] {
    const records: RefRecord[] = [];
    let record = this.#recordAt(start);
    for (; record?.name.startsWith(prefix); record = this.#recordAt(this.#record.lastIndex)) {
      records.push(record);
    }
    return records;
  }

  /** Leaves the record's end in `#record.lastIndex`. */
  #recordAt(start: number): RefRecord | undefined {
    if (start >= this.#text.length) return undefined;
    this.#record.lastIndex = start;
    const match = this.#record.exec(this.#text);
    if (match === null) throw this.#damage(start);
    const name = match[2];
    const id = match[1].toLowerCase();
    return match[3] === undefined ? { name, id } : { name, id, peeled: match[3].toLowerCase() };
  }

  #damage(start: number): CorruptFileError {
    const line = this.#text.slice(start, start + 120).split("\n")[0].toWellFormed();
    return corruption(
      "packed-refs-syntax",
      { file: this.#file },
      `found "${line}", expected ${this.#hexLength} hex digits, a space, a name and a line feed`,
    );
  }
}
