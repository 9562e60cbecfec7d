import { corruption } from "../../core/errors.ts";
import { readBytes, readText } from "../../io/files.ts";
import { isPlainName, join } from "../../io/paths.ts";
import { overlay, type RefBackend, type RefRecord, withReadableName } from "./backend.ts";
import { Reftable } from "./reftable.ts";

/** The tables that `reftable/tables.list` names. A newer table's record hides an older one's. */
export class ReftableStack implements RefBackend {
  readonly #directory: string;
  readonly #idLength: number;
  /** The open tables by file name, oldest first. A table never changes once it is written. */
  #tables = new Map<string, Reftable>();

  constructor(directory: string, idLength: number) {
    this.#directory = join(directory, "reftable");
    this.#idLength = idLength;
  }

  read(name: string): RefRecord | undefined {
    for (const table of this.#current().reverse()) {
      const record = table.read(name);
      if (record !== undefined) return isLive(record) ? record : undefined;
    }
  }

  list(prefix: string): RefRecord[] {
    const records = this.#current().map((table) => table.list(prefix)).reduce(overlay, []);
    return records.filter(isLive).map(withReadableName);
  }

  fileOf(name: string): string {
    const table = this.#current().findLast((table) => table.read(name) !== undefined);
    return table?.fileOf() ?? this.#directory;
  }

  /** Returns the tables that the list names now, oldest first. */
  #current(): Reftable[] {
    const file = join(this.#directory, "tables.list");
    // A compaction can delete a table after we read the list, but it changes the list first.
    let previousList: string | undefined;
    while (true) {
      const list = readText(file) ?? "";
      const missing = this.#load(list.split("\n").filter((name) => name !== ""));
      if (missing === undefined) return [...this.#tables.values()];
      if (list === previousList) {
        throw corruption("reftable", { file }, `the table "${missing}" is missing`);
      }
      previousList = list;
    }
  }

  /** Makes the named tables the current ones. If one is missing, returns its name instead. */
  #load(names: string[]): string | undefined {
    const tables = new Map<string, Reftable>();
    for (const name of names) {
      const table = this.#tables.get(name) ?? this.#open(name);
      if (table === undefined) return name;
      tables.set(name, table);
    }
    this.#tables = tables;
  }

  #open(name: string): Reftable | undefined {
    const file = join(this.#directory, name);
    const bytes = isPlainName(name) ? readBytes(file) : undefined;
    return bytes && new Reftable(file, bytes, this.#idLength);
  }
}

/** Tells whether a record is a ref, and not the deletion of one. */
function isLive({ id, target }: RefRecord): boolean {
  return id !== undefined || target !== undefined;
}
