// What the two ways of storing refs have in common. Git's names are bytes, so those that are
// searched and merged here are exact: see `decodeExactly`.
import { compareBytes, concatBytes, decodeText, encodeText, equalBytes } from "../core/bytes.ts";

/** A ref as it is stored. With neither `id` nor `target` it is broken, but still hides others. */
export interface RefRecord {
  readonly name: string;
  readonly id?: string;
  /** What a tag leads to in the end, where that is recorded. */
  readonly peeled?: string;
  /** The exact name of the ref that a symbolic ref points to. */
  readonly target?: string;
  /** Why it has neither an ID nor a target. */
  readonly fault?: string;
  /** Whether Git's listings skip the faulty file, as they do with anything but a regular one. */
  readonly isSkippedByGit?: boolean;
}

/** The refs that are stored under one folder. */
export interface RefBackend {
  read(name: string): RefRecord | undefined;
  /** The records whose names start with a prefix, sorted by name. */
  list(prefix: string): RefRecord[];
  /** The file that holds a ref's record. */
  fileOf(name: string): string;
}

// deno-lint-ignore no-control-regex
const FORBIDDEN = /[\x00-\x20\x7f~^:?*[\\]|\.\.|@\{|\/[/.]|\.lock(?:\/|$)|^[/.]|[/.]$|^@?$/;

/** Tells whether Git allows a name for a ref. Such a name cannot lead out of a folder. */
export function isValidRefName(name: string): boolean {
  return !FORBIDDEN.test(name);
}

const FIRST_SURROGATE = 0xd800, STRAY_BYTE_BASE = 0xdc00;

/** Decodes UTF-8 and loses nothing: a byte that is part of no character becomes a lone surrogate. */
export function decodeExactly(bytes: Uint8Array): string {
  const plain = decodeText(bytes);
  if (!plain.includes("\ufffd")) return plain;
  let text = "", start = 0;
  for (let at = 0, length; at < bytes.length; at += length || 1) {
    if ((length = characterLength(bytes, at)) > 0) continue;
    const stray = String.fromCharCode(STRAY_BYTE_BASE + bytes[at]);
    text += decodeText(bytes.subarray(start, at)) + stray;
    start = at + 1;
  }
  return text + decodeText(bytes.subarray(start));
}

/** The length of the UTF-8 character that starts at `bytes[at]`, or 0 if none does. */
function characterLength(bytes: Uint8Array, at: number): number {
  if (bytes[at] < 0x80) return 1;
  const leadingOnes = Math.clz32(~bytes[at] << 24), piece = bytes.subarray(at, at + leadingOnes);
  return equalBytes(encodeText(decodeText(piece)), piece) ? piece.length : 0;
}

function encodeExactly(text: string): Uint8Array {
  const pieces = text.split(/([\udc80-\udcff])/u).map((piece, index) =>
    index % 2 === 0 ? encodeText(piece) : Uint8Array.of(piece.charCodeAt(0) - STRAY_BYTE_BASE)
  );
  return concatBytes(pieces);
}

/** Puts U+FFFD for a name's stray bytes. Names may then collide, so this comes after all merging. */
export function withReadableName(record: RefRecord): RefRecord {
  return record.name.isWellFormed() ? record : { ...record, name: record.name.toWellFormed() };
}

/** Orders names by their bytes, which differs from `<` around surrogates. */
export function compareNames(a: string, b: string): number {
  const length = Math.min(a.length, b.length);
  for (let i = 0; i < length; i++) {
    const left = a.charCodeAt(i), right = b.charCodeAt(i);
    if (left === right) continue;
    return Math.max(left, right) < FIRST_SURROGATE ? left - right : compareEncoded(a, b);
  }
  return a.length - b.length;
}

function compareEncoded(a: string, b: string): number {
  const left = encodeExactly(a), right = encodeExactly(b);
  const length = Math.min(left.length, right.length);
  return compareBytes(left, 0, right, 0, length) || left.length - right.length;
}

/** Sorts records by name, in place. */
export function sortRecords(records: RefRecord[]): RefRecord[] {
  return records.sort((a, b) => compareNames(a.name, b.name));
}

/** Joins two sorted lists. A record in `upper` hides the one of the same name in `lower`. */
export function overlay(lower: RefRecord[], upper: RefRecord[]): RefRecord[] {
  const pieces: RefRecord[][] = [];
  let taken = 0;
  // There are usually a few loose refs among thousands of packed ones, so each is searched for.
  for (const record of upper) {
    let low = taken, high = lower.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (compareNames(lower[middle].name, record.name) < 0) low = middle + 1;
      else high = middle;
    }
    pieces.push(lower.slice(taken, low), [record]);
    for (taken = low; lower[taken]?.name === record.name;) taken++;
  }
  return pieces.flat().concat(lower.slice(taken));
}
