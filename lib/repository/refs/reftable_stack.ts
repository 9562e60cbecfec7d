import { corruption } from "../../core/errors.ts";
import type { Steps } from "../../core/steps.ts";
import { readBytes, readText } from "../../io/files.ts";
import { isPlainName, join } from "../../io/paths.ts";
import { Stamp } from "../../io/watch.ts";
import {
  listRecords,
  type RecordVisitor,
  type RefBackend,
  type RefRecord,
  sortRecords,
  type StoredRef,
} from "./backend.ts";
import { RefCursor } from "./cursor.ts";
import { scanOverlaid } from "./overlay.ts";
import { Reftable } from "./reftable.ts";

/** Git never changes a table once it is written, but a damaged one may be mended in place. */
interface OpenTable {
  readonly table: Reftable;
  readonly stamp: Stamp;
}

/** The tables that `reftable/tables.list` names. A newer table's record hides an older one's. */
export class ReftableStack implements RefBackend {
  readonly #directory: string;
  readonly #idLength: number;
  /** The open tables by file name, oldest first. */
  #tables = new Map<string, OpenTable>();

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

  *scan(prefix: string, visit: RecordVisitor): Steps<void> {
    const [oldest, ...others] = this.#current();
    if (oldest === undefined) return;
    // Compaction keeps most refs in the oldest table, so only the others' are held in memory.
    const newer = new Map<string, RefRecord>();
    for (const table of others) {
      for (const record of yield* listRecords(table, prefix)) newer.set(record.name, record);
    }
    const scanOldest = (visit: RecordVisitor) => oldest.scan(prefix, visit);
    yield* scanOverlaid(sortRecords([...newer.values()]), scanOldest, (record) => {
      if (isLive(record)) visit(record);
    });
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
      if (missing === undefined) return Array.from(this.#tables.values(), (it) => it.table);
      if (list === previousList) {
        throw corruption("reftable", { file }, `the table "${missing}" is missing`);
      }
      previousList = list;
    }
  }

  /** Makes the named tables the current ones. If one is missing, returns its name instead. */
  #load(names: string[]): string | undefined {
    const tables = new Map<string, OpenTable>();
    for (const name of names) {
      const known = this.#tables.get(name);
      const table = known?.stamp.hasChanged() === false ? known : this.#open(name);
      if (table === undefined) return name;
      tables.set(name, table);
    }
    this.#tables = tables;
  }

  #open(name: string): OpenTable | undefined {
    if (!isPlainName(name)) return undefined;
    const file = join(this.#directory, name);
    const stamp = new Stamp(file);
    const bytes = readBytes(file);
    return bytes && { table: new Reftable(file, bytes, this.#idLength), stamp };
  }
}

/** Tells whether a record is a ref, and not the deletion of one. */
function isLive(record: StoredRef): boolean {
  return record instanceof RefCursor || record.id !== undefined || record.target !== undefined;
}
