import type { GitObject, ObjectType } from "../object.ts";
import type { Pack } from "./pack.ts";

/** The size that the table assumes of an average object. */
const BYTES_PER_SLOT = 512;

/** Allocating much more sets off a garbage collection, which a small job need not pay for. */
const FIRST_CAPACITY = 2 ** 20;

/** The numbers in one slot of the table. */
const SERIAL = 0;
const OFFSET = 1;
const START = 2;
const SIZE_AND_TYPE = 3;
const SLOT_LENGTH = 4;

/**
 * Recently unpacked objects, in a ring that overwrites its oldest bytes. Nothing is allocated per
 * object, so the memory is bounded whatever the garbage collector does.
 */
export class ObjectCache {
  readonly #maxCapacity: number;
  #ring!: Uint8Array;
  #slots!: Float64Array;
  #slotShift!: number;
  /** The bytes handed out so far. The ring holds the last of them. */
  #head = 0;
  /** The last object that was too large for the ring. */
  #large: { pack: Pack; offset: number; object: GitObject } | undefined;

  constructor(capacity: number) {
    this.#maxCapacity = capacity;
    this.#startOver(Math.min(capacity, FIRST_CAPACITY));
  }

  /** The object that starts at an offset. Its bytes outlast the next `allocate`, and no more. */
  get(pack: Pack, offset: number): GitObject | undefined {
    const slots = this.#slots;
    const slot = this.#slotOf(pack, offset);
    const capacity = this.#ring.length;
    const age = this.#head - slots[slot + START];
    if (slots[slot + OFFSET] !== offset || slots[slot + SERIAL] !== pack.serial || age > capacity) {
      const large = this.#large;
      return large?.pack === pack && large.offset === offset ? large.object : undefined;
    }
    const size = slots[slot + SIZE_AND_TYPE] >>> 3;
    let at = slots[slot + START] % capacity;
    if (age > capacity / 2) {
      // Moving what is used to the front keeps it from being overwritten, now or soon.
      const from = at;
      at = this.#advance(size);
      this.#ring.copyWithin(at, from, from + size);
      slots[slot + START] = this.#head - size;
    }
    const type = (slots[slot + SIZE_AND_TYPE] & 7) as ObjectType;
    return { type, data: this.#ring.subarray(at, at + size) };
  }

  /** Room for an object. It does not overlap the one that was last got or allocated. */
  allocate(size: number): Uint8Array {
    const isOutgrown = this.#head + size > this.#ring.length || this.#isLarge(size);
    if (isOutgrown && this.#ring.length < this.#maxCapacity) this.#startOver(this.#maxCapacity);
    if (this.#isLarge(size)) return new Uint8Array(size);
    const at = this.#advance(size);
    return this.#ring.subarray(at, at + size);
  }

  /** Remembers the object whose bytes were last allocated, and returns it. */
  put(pack: Pack, offset: number, object: GitObject): GitObject {
    const size = object.data.length;
    if (this.#isLarge(size)) {
      this.#large = { pack, offset, object };
      return object;
    }
    const slots = this.#slots;
    const slot = this.#slotOf(pack, offset);
    slots[slot + SERIAL] = pack.serial;
    slots[slot + OFFSET] = offset;
    slots[slot + START] = this.#head - size;
    slots[slot + SIZE_AND_TYPE] = size << 3 | object.type;
    return object;
  }

  #startOver(capacity: number): void {
    const slotBits = Math.ceil(Math.log2(capacity / BYTES_PER_SLOT));
    this.#ring = new Uint8Array(capacity);
    this.#slots = new Float64Array(SLOT_LENGTH << slotBits);
    this.#slotShift = 32 - slotBits;
    this.#head = 0;
  }

  #isLarge(size: number): boolean {
    return size > this.#ring.length / 4;
  }

  #advance(size: number): number {
    const capacity = this.#ring.length;
    let at = this.#head % capacity;
    if (at + size > capacity) {
      this.#head += capacity - at;
      at = 0;
    }
    this.#head += size;
    return at;
  }

  #slotOf(pack: Pack, offset: number): number {
    return (Math.imul(offset ^ pack.serial << 20, 0x9e3779b1) >>> this.#slotShift) * SLOT_LENGTH;
  }
}
