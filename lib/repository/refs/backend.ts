// What the two ways of storing refs, files and reftable, have in common. Git's ref names are bytes,
// so names are searched and merged here as `decodeExactly` gives them, with no byte lost.
import type { Steps } from "../../core/steps.ts";
import { compareNames } from "../../core/text.ts";
import { RefCursor } from "./cursor.ts";

/** A ref as it is stored. With neither `id` nor `target` it is broken, but still hides others. */
export interface RefRecord {
  readonly name: string;
  readonly id?: string;
  /** The object that a tag peels to, where that is recorded. */
  readonly peeled?: string;
  /** The exact name of the ref that a symbolic ref points to. */
  readonly target?: string;
  /** Why it has neither an ID nor a target. */
  readonly fault?: string;
  /** Whether Git's listings skip the faulty file, as they do with anything but a regular one. */
  readonly isSkippedByGit?: boolean;
}

/** A record, or a cursor that stands on a plain one. The cursor moves on after the visit. */
export type StoredRef = RefRecord | RefCursor;

export type RecordVisitor = (record: StoredRef) => void;

/** The refs that are stored under one folder. */
export interface RefBackend {
  /** Returns the record of a full name, without following a symbolic ref. */
  read(name: string): RefRecord | undefined;
  /** Visits the records whose names start with a prefix, in the order of their names. */
  scan(prefix: string, visit: RecordVisitor): Steps<void>;
  /** Returns the name of a record that is stored out of order, where a search would miss it. */
  findMisplaced?(): Steps<string | undefined>;
  /** Returns the file that holds a ref's record. */
  fileOf(name: string): string;
}

/** What a ref's name must not have: https://git-scm.com/docs/git-check-ref-format/2.55.0 */
// deno-lint-ignore no-control-regex
const FORBIDDEN = /[\x00-\x20\x7f~^:?*[\\]|\.\.|@\{|\/[/.]|\.lock(?:\/|$)|^[/.]|[/.]$|^@?$/;

/** Tells whether Git allows a name for a ref. Such a name cannot lead out of a folder. */
export function isValidRefName(name: string): boolean {
  return !FORBIDDEN.test(name);
}

/**
 * Replaces the bytes of a name that are not UTF-8 with U+FFFD. Names may then collide, so this must
 * come after all merging.
 */
export function withReadableName(record: RefRecord): RefRecord {
  return record.name.isWellFormed() ? record : { ...record, name: record.name.toWellFormed() };
}

/** Sorts records by name, in place. */
export function sortRecords(records: RefRecord[]): RefRecord[] {
  return records.sort((a, b) => compareNames(a.name, b.name));
}

/** Lists a backend's records whose names start with a prefix, sorted by name. */
export function* listRecords(backend: RefBackend, prefix: string): Steps<RefRecord[]> {
  const records: RefRecord[] = [];
  yield* backend.scan(prefix, (record) => {
    records.push(record instanceof RefCursor ? record.toRef() : record);
  });
  return records;
}
