// Skims a run of pack entries: takes the tree, parents and date from each commit that is stored
// whole, has the right CRC-32 and has the usual form. It inflates no more than those need, and
// stops at any other entry, which is left to the general reader with its errors and rare cases.
import { type bool, bswap, load, memory, min, store, u32, u64, type u8 } from "./builtins.ts";
import { Inflation } from "../lib/objects/wasm/status.ts";
import { crc32 } from "./checksums.ts";
import { inflateUpTo, OUTPUT_SLACK, outputEnd, startInflating } from "./inflate.ts";

/** The most entries, and the most bytes, of one run. */
export const MAX_RUN_ENTRIES: u32 = 512;
export const MAX_RUN_BYTES: u32 = 1 << 17;

const MAX_PARENTS: u32 = 2;
const MAX_ID_LENGTH: u32 = 32;
const MAX_HEADER_LENGTH: u32 = 2048;
const MAX_DATE_DIGITS: u32 = 15;

/** The bytes that are inflated at a time while looking for the end of a line. */
const INFLATION_STEP: u32 = 24;

// What the caller fills in.
/** The entries' bytes. */
export const RUN_BYTES: u32 = memory.data(MAX_RUN_BYTES + 32, 8);
/** The low 32 bits of each entry's offset in the pack, and of the last one's end. */
export const RUN_OFFSETS: u32 = memory.data(4 * (MAX_RUN_ENTRIES + 1), 4);
/** Each entry's big-endian CRC-32. */
export const RUN_CRCS: u32 = memory.data(4 * MAX_RUN_ENTRIES, 4);

// What skimming adds to.
/** Per commit, 32 bits each: the entry's number, the number of parents, and the date's halves. */
export const SKIMMED_NUMBERS: u32 = memory.data(16 * MAX_RUN_ENTRIES, 4);
/** Per commit, the IDs of its tree and parents. */
export const SKIMMED_IDS: u32 = memory.data((1 + MAX_PARENTS) * MAX_ID_LENGTH * MAX_RUN_ENTRIES, 4);

const COMMIT: u32 = 1;
const MORE_BYTES: u32 = 0x80;
const LINE_FEED: u32 = 0x0a;
const SPACE: u32 = 0x20;
const ZERO: u32 = 0x30;
const CLOSING_ANGLE: u32 = 0x3e;

// The starts of lines, as little-endian words.
const TREE_KEY: u64 = 0x2065657274; // "tree "
const PARENT_KEY: u64 = 0x20746e65726170; // "parent "
const AUTHOR_KEY: u64 = 0x20726f68747561; // "author "
const COMMITTER_KEY: u64 = 0x657474696d6d6f63; // "committe", and then "r"
const LETTER_R: u32 = 0x72;

/** By character: its value as a lower-case hex digit, or `NOT_HEX`. */
const HEX_VALUES: u32 = memory.data(256);
const NOT_HEX: u32 = 16;
for (let character: u32 = 0; character < 256; character++) {
  store<u8>(HEX_VALUES + character, NOT_HEX);
}
for (let value: u32 = 0; value < 16; value++) {
  store<u8>(HEX_VALUES + (value < 10 ? ZERO + value : 0x61 - 10 + value), value);
}

/** The start of the commit that is being inflated. */
const TEXT: u32 = memory.data(MAX_HEADER_LENGTH + INFLATION_STEP + OUTPUT_SLACK, 8);
let inflation = Inflation.Paused;

let idLength: u32 = 0;
let numbersEnd = SKIMMED_NUMBERS;
let idsEnd = SKIMMED_IDS;

/** Forgets the commits that were skimmed, and sets the length of IDs. */
export function clearSkimmed(length: u32): void {
  idLength = length;
  numbersEnd = SKIMMED_NUMBERS;
  idsEnd = SKIMMED_IDS;
}

export function skimmedNumbersEnd(): u32 {
  return numbersEnd;
}

export function skimmedIdsEnd(): u32 {
  return idsEnd;
}

/**
 * Skims the run's entries from `first` up to `end`, and returns the one at which it stopped.
 * `firstNumber` is the number to note for the run's entry 0.
 */
export function skim(first: u32, end: u32, firstNumber: u32): u32 {
  const origin = load<u32>(RUN_OFFSETS);
  const runLength = min<u32>(load<u32>(RUN_OFFSETS + 4 * end) - origin, MAX_RUN_BYTES);
  for (let entry = first; entry < end; entry++) {
    const from = load<u32>(RUN_OFFSETS + 4 * entry) - origin;
    const to = load<u32>(RUN_OFFSETS + 4 * entry, 4) - origin;
    // A damaged pack index may have any offsets.
    if (from >= to || to > runLength) return entry;
    const start = RUN_BYTES + from;
    const next = RUN_BYTES + to;
    if ((load<u8>(start) >> 4 & 7) !== COMMIT) return entry;
    if (crc32(start, next) !== bswap<u32>(load<u32>(RUN_CRCS + 4 * entry))) return entry;
    if (!skimEntry(start, next)) return entry;
    store<u32>(numbersEnd, firstNumber + entry);
    idsEnd += (1 + load<u32>(numbersEnd, 4)) * idLength;
    numbersEnd += 16;
  }
  return end;
}

/** Reads an entry's size, of at most three bytes, and then its commit. */
function skimEntry(start: u32, end: u32): bool {
  let at = start;
  let size = u32(load<u8>(at) & 15);
  for (let shift: u32 = 4; (load<u8>(at) & MORE_BYTES) !== 0; shift += 7) {
    if (shift > 11) return false;
    at++;
    size |= u32(load<u8>(at) & 127) << shift;
  }
  startInflating(at + 1, end, TEXT);
  inflation = Inflation.Paused;
  const headerEnd = skimCommit();
  return headerEnd !== 0 && headerEnd < TEXT + size;
}

/** Writes a commit's IDs, parent count and date. Returns where the committer line ends, or 0. */
function skimCommit(): u32 {
  const digits = 2 * idLength;
  let at = TEXT;
  let parents: u32 = 0;
  // The tree, and enough of the next line to tell what it is.
  if (!isInflated(at + digits + 14) || !hasKey(at, TREE_KEY, 5)) return 0;
  if (!readId(at + 5, idsEnd)) return 0;
  for (at += digits + 6; hasKey(at, PARENT_KEY, 7); at += digits + 8) {
    parents++;
    if (parents > MAX_PARENTS || !isInflated(at + digits + 16)) return 0;
    if (!readId(at + 7, idsEnd + parents * idLength)) return 0;
  }
  store<u32>(numbersEnd, parents, 4);

  if (!hasKey(at, AUTHOR_KEY, 7)) return 0;
  const authorEnd = endOfLine(at);
  if (authorEnd === 0) return 0;
  const end = endOfLine(authorEnd + 1);
  if (end < authorEnd + 10) return 0;
  const isCommitter = hasKey(authorEnd + 1, COMMITTER_KEY, 8) &&
    load<u8>(authorEnd, 9) === LETTER_R;
  return isCommitter && readDate(authorEnd + 1, end) ? end : 0;
}

/** Inflates the text up to an address, and tells whether that worked. */
function isInflated(end: u32): bool {
  if (outputEnd < end && inflation === Inflation.Paused) inflation = inflateUpTo(end);
  return outputEnd >= end && inflation <= Inflation.Paused;
}

function hasKey(at: u32, key: u64, length: u32): bool {
  return (load<u64>(at) ^ key) << 64 - 8 * length === 0;
}

/** Decodes an ID in hex that ends its line, and tells whether it is valid. */
function readId(start: u32, target: u32): bool {
  let values: u32 = 0;
  for (let i: u32 = 0; i < idLength; i++) {
    const high = u32(load<u8>(HEX_VALUES + load<u8>(start + 2 * i)));
    const low = u32(load<u8>(HEX_VALUES + load<u8>(start + 2 * i, 1)));
    store<u8>(target + i, high << 4 | low);
    values |= high | low;
  }
  return values < NOT_HEX && load<u8>(start + 2 * idLength) === LINE_FEED;
}

/** Finds the next line feed, inflating as far as it must. Returns 0 if there is none. */
function endOfLine(start: u32): u32 {
  for (let at = start; at < TEXT + MAX_HEADER_LENGTH; at++) {
    if (at === outputEnd) {
      isInflated(at + INFLATION_STEP);
      if (!isInflated(at + 1)) break;
    }
    if (load<u8>(at) === LINE_FEED) return at;
  }
  return 0;
}

/** Reads the date that follows a line's last ">" and a space, and tells whether it is there. */
function readDate(lineStart: u32, lineEnd: u32): bool {
  let angle = lineEnd;
  while (angle > lineStart && load<u8>(angle) !== CLOSING_ANGLE) angle--;
  if (angle === lineStart || load<u8>(angle, 1) !== SPACE) return false;
  let date: u64 = 0;
  let digits: u32 = 0;
  for (; u32(load<u8>(angle + digits, 2)) - ZERO < 10; digits++) {
    date = date * 10 + u64(load<u8>(angle + digits, 2)) - ZERO;
  }
  store<u32>(numbersEnd, u32(date >> 32), 8);
  store<u32>(numbersEnd, u32(date), 12);
  return digits > 0 && digits <= MAX_DATE_DIGITS;
}
