// The pseudo-merge section has five parts: two sets for each merge, of its commits and of what they
// reach; a row for each of those commits; a list for each commit that is in several merges; the
// offset of each merge; and a tail.
import { readUint32, readUint64 } from "../../core/bytes.ts";
import type { CorruptFileError } from "../../core/errors.ts";
import type { Task } from "../../core/task.ts";
import { newBits } from "../bits.ts";
import { checkEnd } from "../chain.ts";
import { PSEUDO_MERGE_TAIL_SIZE } from "../format.ts";
import type { BitmapLayer, BitmapSections } from "../layer.ts";

const OFFSET_SIZE = 8;
const COUNT_SIZE = 4;

/** The length of a row: a commit's bit, and the offset of its merge or of its list. */
const ROW_SIZE = 12;

/** Set in the high half of that offset if it is a list's. */
const LIST_FLAG = 2 ** 31;

/** Where the parts of the section start. */
interface Parts {
  readonly sets: number;
  readonly rows: number;
  readonly lists: number;
  readonly offsets: number;
  readonly tail: number;
}

/** Throws unless the section's parts fill it, and each offset in it leads to what it should. */
export async function checkPseudoMerges(
  file: BitmapLayer,
  sections: BitmapSections,
  bitCount: number,
  task: Task,
): Promise<void> {
  const parts = findParts(file, sections);
  const merges = new Set<number>();
  const bits = newBits(bitCount);
  let next = parts.sets;
  for (let at = parts.offsets; at < parts.tail; at += OFFSET_SIZE) {
    expectOffset(file, at, readUint64(file.bytes, at), next);
    merges.add(next);
    for (const set of [next, file.endOfSet(next)]) {
      file.addSet(set, bits);
      checkEnd(file, set, bits, bitCount);
      next = file.endOfSet(set);
    }
    if (task.tick(0)) await task.pause();
  }
  expectEnd(file, "sets", next, parts.rows);
  checkRows(file, parts, merges, bitCount);
}

/** Works out from the section's tail where its parts start. */
function findParts(file: BitmapLayer, { pseudoMerges: sets, lookupTable }: BitmapSections): Parts {
  const { bytes } = file;
  const tail = lookupTable - PSEUDO_MERGE_TAIL_SIZE;
  const merges = readUint32(bytes, tail);
  const commits = readUint32(bytes, tail + 4);
  const setsSize = readUint64(bytes, tail + 8);
  const size = readUint64(bytes, tail + 16);
  const needed = setsSize + commits * ROW_SIZE + merges * OFFSET_SIZE + PSEUDO_MERGE_TAIL_SIZE;
  if (needed > size) {
    const reason = `the section has ${size} bytes, expected at least ${needed} ` +
      `for ${merges} pseudo-merges of ${commits} commits`;
    throw damage(file, tail, reason);
  }
  const rows = sets + setsSize;
  const lists = rows + commits * ROW_SIZE;
  return { sets, rows, lists, offsets: tail - merges * OFFSET_SIZE, tail };
}

/** Throws unless each commit's row, and its list if it has one, leads to the starts of merges. */
function checkRows(file: BitmapLayer, parts: Parts, merges: Set<number>, bitCount: number): void {
  const { bytes } = file;
  function expectMerge(at: number): void {
    const offset = readUint64(bytes, at);
    if (!merges.has(offset)) throw damage(file, at, `no pseudo-merge starts at byte ${offset}`);
  }

  let next = parts.lists;
  for (let row = parts.rows; row < parts.lists; row += ROW_SIZE) {
    const bit = readUint32(bytes, row);
    const high = readUint32(bytes, row + 4);
    if (bit >= bitCount) {
      throw damage(file, row, `a pseudo-merge has bit ${bit}, of ${bitCount} objects`);
    }
    if (high < LIST_FLAG) {
      expectMerge(row + 4);
      continue;
    }
    expectOffset(file, row + 4, (high - LIST_FLAG) * 2 ** 32 + readUint32(bytes, row + 8), next);
    const end = next + COUNT_SIZE + readUint32(bytes, next) * OFFSET_SIZE;
    if (end > parts.offsets) throw damage(file, next, "a list of pseudo-merges has no room");
    for (next += COUNT_SIZE; next < end; next += OFFSET_SIZE) expectMerge(next);
  }
  expectEnd(file, "lists", next, parts.offsets);
}

function expectOffset(file: BitmapLayer, at: number, found: number, expected: number): void {
  if (found === expected) return;
  throw damage(file, at, `a pseudo-merge offset is ${found}, expected ${expected}`);
}

function expectEnd(file: BitmapLayer, part: string, end: number, next: number): void {
  if (end === next) return;
  throw damage(
    file,
    end,
    `the pseudo-merges' ${part} end here, but what follows starts at ${next}`,
  );
}

function damage(file: BitmapLayer, at: number, reason: string): CorruptFileError {
  return file.corrupt("bitmap-pseudo-merge", at, reason);
}
