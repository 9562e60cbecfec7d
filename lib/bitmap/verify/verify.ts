import { toHex } from "../../core/bytes.ts";
import type { Code } from "../../core/codes.ts";
import { errorAt, type Finding, findingFromError } from "../../core/finding.ts";
import { type HashAlgorithm, hashLength } from "../../core/hash.ts";
import type { Task } from "../../core/task.ts";
import { memorySource } from "../../io/source.ts";
import { checkTrailer } from "../../io/trailer.ts";
import { COMMIT } from "../../objects/object.ts";
import type { BitOrder } from "../bit_order.ts";
import { addAll, type Bits, countBits, hasBit, newBits, nextBit } from "../bits.ts";
import { checkEnd, checkOwner, resolveAll } from "../chain.ts";
import { LOOKUP_ROW_SIZE, LOOKUP_TABLE, OBJECT_TYPES, PSEUDO_MERGES } from "../format.ts";
import { type BitmapEntry, BitmapLayer, type BitmapSections } from "../layer.ts";
import { checkPseudoMerges } from "./pseudo_merges.ts";

/** Checks the checksum and structure of the top owner's bitmap. */
export async function checkBitmap(
  bytes: Uint8Array,
  bitOrder: BitOrder,
  { hash, task }: { hash: HashAlgorithm; task: Task },
): Promise<Finding[]> {
  const owner = bitOrder.owners.at(-1)!;
  const findings: Finding[] = [];
  if (bytes.length >= hashLength(hash)) {
    const fault = await checkTrailer(memorySource(bytes, owner.bitmapPath), hash, task);
    if (fault !== undefined) findings.push(fault);
  }
  try {
    const file = new BitmapLayer(owner.bitmapPath, bytes, hash);
    checkOwner(file, owner);
    await new StructureChecker(file, bitOrder, findings).run(task);
  } catch (error) {
    findings.push(findingFromError(error));
  }
  return findings;
}

/** Checks that the parts of a bitmap file agree with each other. It reads no object. */
class StructureChecker {
  readonly #start: number;

  constructor(
    readonly file: BitmapLayer,
    readonly bitOrder: BitOrder,
    readonly findings: Finding[],
  ) {
    this.#start = bitOrder.starts.at(-1)!;
  }

  async run(task: Task): Promise<void> {
    const { file, bitOrder } = this;
    const sections = file.sections(bitOrder.count - this.#start);
    const commits = this.#checkTypes();
    const entries = file.scanEntries();
    const seen = new Set<number>();
    const gap = file.gapAfter(entries, sections);
    if (gap !== undefined) this.findings.push(findingFromError(gap));

    task.begin("Checking bitmaps", entries.length);
    for (const [entry, reach] of resolveAll(file, entries, bitOrder.count)) {
      if (seen.has(entry.position)) {
        this.#report("bitmap-entry", entry.offset, `position ${entry.position} has two entries`);
      }
      seen.add(entry.position);
      this.#checkEntry(entry, reach, commits);
      if (task.tick()) await task.pause();
    }
    if (file.flags & LOOKUP_TABLE) this.#checkLookupTable(entries, sections);
    if (file.flags & PSEUDO_MERGES) await checkPseudoMerges(file, sections, bitOrder.count, task);
  }

  /** Checks that each of the owner's objects has one type. Returns the commits. */
  #checkTypes(): Bits {
    const { file } = this;
    const { count } = this.bitOrder;
    const all = newBits(count);
    const start = this.#start;
    const sets = OBJECT_TYPES.map((type) => {
      const bits = newBits(count);
      file.addType(type, bits);
      checkEnd(file, file.typeOffsets[type - 1], bits, count);
      addAll(all, bits);
      return bits;
    });

    const typed = countBits(all);
    const marks = sets.reduce((sum, bits) => sum + countBits(bits), 0);
    if (marks !== typed || typed !== count - start || nextBit(all, 0) !== start) {
      const message = `the type bitmaps have ${marks} bits for ${typed} objects, ` +
        `expected one for each of the ${count - start} from bit ${start} on`;
      this.#report("bitmap-type", file.typeOffsets[0], message);
    }
    return sets[COMMIT - 1];
  }

  /** Checks that an entry is for a commit, and that its set has that commit. */
  #checkEntry({ position, offset }: BitmapEntry, reach: Bits, commits: Bits): void {
    const { bitOrder } = this;
    checkEnd(this.file, offset, reach, bitOrder.count);
    const bit = position < bitOrder.count ? bitOrder.bitOf(position) : -1;
    if (bit < 0 || !hasBit(commits, bit)) {
      this.#report("bitmap-entry", offset, `position ${position} is not one of its commits`);
    } else if (!hasBit(reach, bit)) {
      const message = `the bitmap of ${toHex(bitOrder.idOf(bit))} lacks that commit itself`;
      this.#report("bitmap-entry", offset, message);
    }
  }

  /** Checks that the lookup table lists the entries by position, each with its XOR base. */
  #checkLookupTable(entries: readonly BitmapEntry[], sections: BitmapSections): void {
    const expected = entries.toSorted((a, b) => a.position - b.position);
    this.file.tableEntries(sections).forEach(({ offset, base }, row, rows) => {
      const entry = expected[row];
      if (offset === entry.offset && rows[base]?.offset === entries[entry.base]?.offset) return;
      const message = `row ${row} of the lookup table differs from the entry at ${entry.offset}`;
      this.#report("bitmap-lookup", sections.lookupTable + row * LOOKUP_ROW_SIZE, message);
    });
  }

  #report(code: Code, offset: number, message: string): void {
    this.findings.push(errorAt({ file: this.file.name, offset }, code, message));
  }
}
