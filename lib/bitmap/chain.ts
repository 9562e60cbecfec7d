import { errorFromFinding } from "../core/finding.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import type { Task } from "../core/task.ts";
import { readBytes } from "../io/files.ts";
import { memorySource } from "../io/source.ts";
import { checkTrailer } from "../io/trailer.ts";
import { faultOfIndexFile } from "../layers/chain_file.ts";
import type { ObjectType } from "../objects/object.ts";
import { type BitmapSubject, Numbering } from "./bit_order.ts";
import { addAll, type Bits, newBits, nextBit } from "./bits.ts";
import { FIXED_HEADER_SIZE, LOOKUP_TABLE } from "./format.ts";
import { type BitmapEntry, BitmapFile } from "./layer.ts";

/** Reads a subject's bitmap, if it has one. Throws if it is damaged, or is for something else. */
export async function readBitmap(
  subject: BitmapSubject,
  hash: HashAlgorithm,
  task: Task,
): Promise<BitmapFile | undefined> {
  const bytes = readBitmapBytes(subject.bitmapPath);
  if (bytes === undefined) return undefined;
  const file = new BitmapFile(subject.bitmapPath, bytes, hash);
  checkOwner(file, subject);
  const fault = await checkTrailer(memorySource(bytes, file.name), hash, task);
  if (fault !== undefined) throw errorFromFinding(fault);
  file.sections(subject.ids.count);
  return file;
}

/** A bitmap file's bytes, if it exists. One that cannot be read counts as damaged. */
export function readBitmapBytes(path: string): Uint8Array | undefined {
  try {
    return readBytes(path);
  } catch (error) {
    throw errorFromFinding(faultOfIndexFile(path, error));
  }
}

/** Throws unless a bitmap was made for a subject. */
export function checkOwner(file: BitmapFile, { checksum }: BitmapSubject): void {
  if (file.checksum === checksum) return;
  const reason = `the bitmap was made for ${file.checksum}, expected ${checksum}`;
  throw file.corrupt("bitmap-owner", FIXED_HEADER_SIZE, reason);
}

/** Stacked subjects, with the bitmaps of all of them or of the lower ones. */
export class BitmapIndex {
  readonly numbering: Numbering;
  /** By level: the entries, and each one's index by the commit's position. */
  readonly #entries: { list: BitmapEntry[]; byPosition: Map<number, number> }[];
  readonly #scratch: Bits;

  constructor(subjects: readonly BitmapSubject[], readonly files: readonly BitmapFile[]) {
    this.numbering = new Numbering(subjects);
    this.#scratch = newBits(this.numbering.count);
    this.#entries = files.map((file, level) => {
      const list = file.flags & LOOKUP_TABLE
        ? file.tableEntries(file.sections(subjects[level].ids.count))
        : file.scanEntries();
      return { list, byPosition: new Map(list.map(({ position }, index) => [position, index])) };
    });
  }

  /** Adds what the commit at a bit reaches to a set, and tells whether it has an entry for that. */
  addReach(commit: number, bits: Bits): boolean {
    const level = this.numbering.levelOf(commit);
    const entries = this.#entries[level];
    const index = entries?.byPosition.get(this.numbering.positionOf(commit));
    if (index === undefined) return false;
    const reach = this.files[level].resolve(entries.list, index, this.#scratch);
    this.#checkEnd(level, reach, entries.list[index].offset);
    addAll(bits, reach);
    return true;
  }

  /** The objects of a type. */
  ofType(type: ObjectType): Bits {
    const bits = newBits(this.numbering.count);
    this.files.forEach((file, level) => {
      file.addType(type, bits);
      this.#checkEnd(level, bits, file.typeOffsets[type - 1]);
    });
    return bits;
  }

  #checkEnd(level: number, bits: Bits, offset: number): void {
    const { starts, subjects } = this.numbering;
    checkEnd(this.files[level], offset, bits, starts[level] + subjects[level].ids.count);
  }
}

/** Throws if the set that is stored at an offset has a bit from `end` on. */
export function checkEnd(file: BitmapFile, offset: number, bits: Bits, end: number): void {
  const bit = nextBit(bits, end);
  if (bit >= 0) throw file.corrupt("bitmap-ewah", offset, `bit ${bit} is set, of ${end} objects`);
}
