// Writes objects into new packs, and installs those. A member is one of the objects, known by its
// number in an `IdSet`.
import { copyBytes } from "../../../core/bytes.ts";
import { type HashAlgorithm, hashLength } from "../../../core/hash.ts";
import type { IdSet } from "../../../core/id_set.ts";
import { orderByKey } from "../../../core/sort.ts";
import { inRanges, type Steps } from "../../../core/steps.ts";
import type { Task } from "../../../core/task.ts";
import { removeFile, statOf } from "../../../io/files.ts";
import { join } from "../../../io/paths.ts";
import type { Sharing } from "../../../io/sharing.ts";
import { StagedFile } from "../../../io/staged_file.ts";
import { withTrailer } from "../../../io/trailer.ts";
import { OFFSET_DELTA, REF_DELTA } from "../cursor.ts";
import { encodeReverseIndex } from "../reverse_index.ts";
import type { NewEntry } from "./entry.ts";
import { encodePackIndex, type PackIndexContent } from "./index_writer.ts";
import { PackOutput } from "./output.ts";

/** No entry's header is longer: a size of ten bytes, and a base's ID. */
const MAX_ENTRY_HEADER = 42;

/** How new packs are encoded. */
export interface PackFormat {
  /** zlib's level for what cannot be copied. */
  readonly compression: number;
  /** Whether a delta names its base by offset, which is shorter, or by ID. */
  readonly offsetDeltas: boolean;
  readonly reverseIndex: boolean;
  /** The most bytes in a pack, unless a single object needs more. */
  readonly sizeLimit: number;
}

/** Where new packs go, and of what kind they are. */
export interface PackTarget {
  readonly packDir: string;
  readonly hash: HashAlgorithm;
  readonly sharing: Sharing | undefined;
  readonly format: PackFormat;
  readonly isPromisor: boolean;
  readonly task: Task;
}

/** The objects of a series. */
export interface SeriesMembers {
  readonly ids: IdSet;
  /** How many of them will be added. */
  readonly count: number;
  /** Encodes a member whose delta base has gone into an earlier pack. */
  readonly encodeWhole: (member: number) => NewEntry;
}

/** One new pack, or as many as the size limit calls for. Disposing of it drops an unfinished one. */
export class PackSeries implements Disposable {
  readonly #target: PackTarget;
  readonly #ids: IdSet;
  readonly #encodeWhole: (member: number) => NewEntry;
  /** By member: where its entry starts in the pack under way, or 0 if it is not in that pack. */
  readonly #offsets: Float64Array;
  /** By member: its entry's CRC-32. */
  readonly #crcs: Uint32Array;
  readonly #staged = new DisposableStack();
  readonly #installed: string[] = [];
  /** The members of the pack under way. */
  #members: number[] = [];
  #output: PackOutput | undefined;
  #remaining: number;

  constructor(target: PackTarget, { ids, count, encodeWhole }: SeriesMembers) {
    this.#target = target;
    this.#ids = ids;
    this.#encodeWhole = encodeWhole;
    this.#offsets = new Float64Array(ids.size);
    this.#crcs = new Uint32Array(ids.size);
    this.#remaining = count;
  }

  /** Writes a member's entry. A base must come before its deltas. */
  async add(member: number, proposed: NewEntry): Promise<void> {
    const { task } = this.#target;
    let entry = this.#withBaseAtHand(member, proposed);
    if (!this.#hasRoomFor(entry)) {
      await this.#finishPack();
      entry = this.#withBaseAtHand(member, entry);
    }

    this.#output ??= this.#startPack(this.#remaining);
    const output = this.#output;
    this.#offsets[member] = output.size;
    this.#writeHeader(output, member, entry);
    for (const piece of entry.pieces) {
      output.write(piece);
      if (task.tick(0)) await task.pause();
    }
    this.#crcs[member] = output.entryCrc();
    this.#members.push(member);
    this.#remaining--;
  }

  /** Installs the last pack, and returns the `.idx` names of all. They are durable by then. */
  async finish(): Promise<string[]> {
    await this.#finishPack();
    return this.#installed;
  }

  [Symbol.dispose](): void {
    this.#staged.dispose();
  }

  #withBaseAtHand(member: number, entry: NewEntry): NewEntry {
    return entry.base < 0 || this.#offsets[entry.base] > 0 ? entry : this.#encodeWhole(member);
  }

  #hasRoomFor({ length }: NewEntry): boolean {
    if (this.#output === undefined) return true;
    const { hash, format } = this.#target;
    return this.#output.size + MAX_ENTRY_HEADER + length + hashLength(hash) <= format.sizeLimit;
  }

  #writeHeader(output: PackOutput, member: number, { type, size, base }: NewEntry): void {
    if (base < 0) {
      output.startEntry(type, size);
    } else if (this.#target.format.offsetDeltas) {
      output.startEntry(OFFSET_DELTA, size);
      output.writeDistance(this.#offsets[member] - this.#offsets[base]);
    } else {
      output.startEntry(REF_DELTA, size);
      output.write(this.#ids.idAt(base));
    }
  }

  #startPack(count: number): PackOutput {
    return new PackOutput(this.#stage("pack"), count, this.#target.hash);
  }

  async #finishPack(): Promise<void> {
    const { hash, format, isPromisor, task } = this.#target;
    const output = await this.#withTrueCount(this.#output ?? this.#startPack(0));
    const content = await task.run(this.#indexContent(await output.finish()));
    const { checksum, offsets } = content;

    // The files by ending, in the order of installing. Readers see a pack once it has its index.
    const files = new Map([["pack", output.file]]);
    if (isPromisor) files.set("promisor", this.#stage("promisor"));
    if (format.reverseIndex) {
      const pack = { checksum, count: offsets.length, hash };
      const reverse = encodeReverseIndex(await task.run(orderByKey(offsets)), pack);
      files.set("rev", this.#stage("rev", await withTrailer([reverse], hash)));
    }
    files.set("idx", this.#stage("idx", await withTrailer(encodePackIndex(content), hash)));
    for (const file of files.values()) file.seal();
    await task.pause();

    const name = this.#nameFor(checksum);
    install(files, join(this.#target.packDir, name));
    this.#installed.push(`${name}.idx`);
    for (const member of this.#members) this.#offsets[member] = 0;
    this.#members = [];
    this.#output = undefined;
  }

  /** Copies a pack that the size limit has cut short, since its header announces too much. */
  async #withTrueCount(output: PackOutput): Promise<PackOutput> {
    if (output.count === this.#members.length) return output;
    using _draft = output.file;
    const copy = this.#startPack(this.#members.length);
    await copy.takeEntriesOf(output, this.#target.task);
    return copy;
  }

  *#indexContent(checksum: string): Steps<PackIndexContent> {
    const { idLength } = this.#ids;
    const sorted = yield* this.#ids.sort(Uint32Array.from(this.#members));
    const ids = new Uint8Array(sorted.length * idLength);
    const offsets = new Float64Array(sorted.length);
    const crcs = new Uint32Array(sorted.length);
    yield* inRanges(sorted.length, (start, end) => {
      for (let position = start; position < end; position++) {
        const member = sorted[position];
        copyBytes(this.#ids.ids, member * idLength, ids, position * idLength, idLength);
        offsets[position] = this.#offsets[member];
        crcs[position] = this.#crcs[member];
      }
    });
    return { ids, offsets, crcs, checksum };
  }

  /** Names a pack. If a pack of another kind has the same bytes, ours must not take its markers. */
  #nameFor(checksum: string): string {
    const { packDir, isPromisor } = this.#target;
    const markers = isPromisor ? [] : [".keep", ".mtimes", ".promisor"];
    const isTaken = markers.some((marker) => statOf(join(packDir, `pack-${checksum}${marker}`)));
    return `${isTaken ? "loose" : "pack"}-${checksum}`;
  }

  #stage(kind: string, pieces: readonly Uint8Array[] = []): StagedFile {
    const { packDir, sharing } = this.#target;
    const mode = { mode: kind === "promisor" ? 0o666 : 0o444, sharing };
    const file = this.#staged.use(StagedFile.temporary(packDir, `tmp_${kind}_`, mode));
    for (const piece of pieces) file.write(piece);
    return file;
  }
}

/** Renames the staged files into place. If that fails, removes what there is of a new pack. */
function install(files: ReadonlyMap<string, StagedFile>, stem: string): void {
  const isNew = statOf(`${stem}.pack`) === undefined;
  try {
    for (const [kind, file] of files) file.commit(`${stem}.${kind}`);
  } catch (error) {
    // Without its index a pack is invisible, and would take up room for ever.
    if (isNew && statOf(`${stem}.idx`) === undefined) {
      for (const kind of files.keys()) removeFile(`${stem}.${kind}`);
    }
    throw error;
  }
}
