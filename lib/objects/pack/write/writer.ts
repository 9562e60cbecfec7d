// Writes a new pack.
// https://git-scm.com/docs/gitformat-pack/2.55.0
import { encodeUint32s, toHex, viewOf } from "../../../core/bytes.ts";
import { type HashAlgorithm, Hasher } from "../../../core/hash.ts";
import type { Task } from "../../../core/task.ts";
import { crc32 } from "../../zlib/crc32.ts";
import { OFFSET_DELTA, REF_DELTA } from "../cursor.ts";
import { PACK_SIGNATURE } from "../pack.ts";
import type { DeltaSearch } from "./delta_search.ts";
import type { PackIndexContent } from "./index_writer.ts";
import type { PackPlan } from "./plan.ts";

const PACK_VERSION = 2;
const BUFFER_SIZE = 2 ** 20;

/** How a new pack's entries are encoded. */
export interface PackFormat {
  readonly hash: HashAlgorithm;
  /** zlib's level for what cannot be copied. */
  readonly compression: number;
  /** Whether a delta names its base by offset, which is shorter, or by ID. */
  readonly offsetDeltas: boolean;
}

/** Takes the bytes of a file in order. They are lent. */
export interface ByteSink {
  write(bytes: Uint8Array): void;
}

/** Streams the pack that a plan describes, each base before its deltas. */
export class PackWriter {
  readonly #output: PackOutput;
  /** By member: where its entry starts, or 0 until it is written. */
  readonly #offsets: Float64Array;
  /** By member: its entry's CRC-32. */
  readonly #crcs: Uint32Array;

  constructor(
    readonly plan: PackPlan,
    readonly deltas: DeltaSearch,
    readonly format: PackFormat,
    sink: ByteSink,
  ) {
    this.#output = new PackOutput(sink, format.hash);
    this.#offsets = new Float64Array(plan.order.length);
    this.#crcs = new Uint32Array(plan.order.length);
  }

  /** Writes the pack, and returns what its index needs. */
  async write(task: Task): Promise<PackIndexContent> {
    const { order, bases, isCopied } = this.plan;
    const { ids } = this.plan.members;
    const output = this.#output;
    const offsets = this.#offsets;
    const chain: number[] = [];
    output.write(encodeUint32s([PACK_SIGNATURE, PACK_VERSION, order.length]));

    task.begin("Writing the pack", order.length);
    for (const next of order) {
      for (let member = next; member >= 0 && offsets[member] === 0; member = bases[member]) {
        chain.push(member);
      }
      while (chain.length > 0) {
        const member = chain.pop()!;
        offsets[member] = output.startEntry();
        if (isCopied[member]) await this.#copy(member, task);
        else await this.#encode(member);
        this.#crcs[member] = output.crc;
        if (task.tick()) await task.pause();
      }
    }

    const checksum = await output.finish();
    return {
      ids: ids.ids.subarray(0, ids.size * ids.idLength),
      offsets,
      crcs: this.#crcs,
      checksum,
    };
  }

  /** Writes a member's old compressed data under a new header. */
  async #copy(member: number, task: Task): Promise<void> {
    const { plan } = this;
    const { cursor } = plan.unpacker;
    const source = plan.sourceOf(member);
    const packPosition = plan.members.packPositions[member];
    source.seek(cursor, packPosition);
    this.#writeHeader(member, cursor.type, cursor.size);
    let oldHeaderLength = cursor.dataOffset - cursor.offset;
    for (const piece of source.read(packPosition)) {
      this.#output.write(piece.subarray(oldHeaderLength));
      oldHeaderLength = 0;
      if (task.tick(0)) await task.pause();
    }
  }

  /** Compresses and writes a member's content, or its new delta. */
  async #encode(member: number): Promise<void> {
    const { type, data } = this.plan.bases[member] < 0
      ? await this.plan.unpackChecked(member)
      : { type: OFFSET_DELTA, data: this.deltas.deltaOf(member) };
    this.#writeHeader(member, type, data.length);
    const options = { level: this.format.compression };
    this.#output.write(process.getBuiltinModule("node:zlib").deflateSync(data, options));
  }

  /** Writes an entry's header. A member with a base gets a delta's type in place of `type`. */
  #writeHeader(member: number, type: number, size: number): void {
    const base = this.plan.bases[member];
    const output = this.#output;
    const offsets = this.#offsets;
    if (base < 0) return output.write(encodeTypeAndSize(type, size));
    const { offsetDeltas } = this.format;
    output.write(encodeTypeAndSize(offsetDeltas ? OFFSET_DELTA : REF_DELTA, size));
    output.write(
      offsetDeltas
        ? encodeDistance(offsets[member] - offsets[base])
        : this.plan.members.ids.idAt(base),
    );
  }
}

/** Buffers and hashes a pack, and keeps the CRC-32 of the entry under way. */
class PackOutput {
  crc = 0;
  readonly #sink: ByteSink;
  readonly #hasher: Hasher;
  readonly #buffer = new Uint8Array(BUFFER_SIZE);
  readonly #view = viewOf(this.#buffer);
  #used = 0;
  #flushed = 0;

  constructor(sink: ByteSink, hash: HashAlgorithm) {
    this.#sink = sink;
    this.#hasher = new Hasher(hash);
  }

  /** Returns the offset of the entry that starts now. */
  startEntry(): number {
    this.crc = 0;
    return this.#flushed + this.#used;
  }

  write(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length;) {
      const start = this.#used;
      const count = Math.min(bytes.length - at, BUFFER_SIZE - start);
      this.#buffer.set(count === bytes.length ? bytes : bytes.subarray(at, at + count), start);
      this.#used += count;
      this.crc = crc32(this.#view, start, this.#used, this.crc);
      at += count;
      if (this.#used === BUFFER_SIZE) this.#flush();
    }
  }

  /** Writes the trailer, and returns it in hex. */
  async finish(): Promise<string> {
    this.#flush();
    const checksum = await this.#hasher.digest();
    this.#sink.write(checksum);
    return toHex(checksum);
  }

  #flush(): void {
    const bytes = this.#buffer.subarray(0, this.#used);
    this.#hasher.update(bytes);
    this.#sink.write(bytes);
    this.#flushed += this.#used;
    this.#used = 0;
  }
}

/** Encodes the type with the size's low four bits, and then seven bits of the size to a byte. */
function encodeTypeAndSize(type: number, size: number): Uint8Array {
  const bytes = [type << 4 | size % 16];
  for (let rest = Math.floor(size / 16); rest > 0; rest = Math.floor(rest / 128)) {
    bytes[bytes.length - 1] |= 0x80;
    bytes.push(rest % 128);
  }
  return new Uint8Array(bytes);
}

/**
 * Encodes how far back a delta's base is: seven bits to a byte, the highest first. Every byte but
 * the last stands for one more than it says, so that no number has two encodings.
 */
function encodeDistance(distance: number): Uint8Array {
  const bytes = [distance % 128];
  for (let rest = Math.floor(distance / 128); rest > 0; rest = Math.floor(rest / 128)) {
    rest--;
    bytes.unshift(0x80 | rest % 128);
  }
  return new Uint8Array(bytes);
}
