import type { GitObject, ObjectType } from "../object.ts";
import type { Pack } from "./pack.ts";

/**
 * The bytes of the ring for each slot of the table, which is a guess at an average object's size.
 */
const BYTES_PER_SLOT = 512;

/**
 * The ring's size until it first fills. Allocating much more sets off a garbage collection, which a
 * small job need not pay for.
 */
const FIRST_CAPACITY = 2 ** 20;

// The fields of a slot in the table: the pack's serial number, the entry's offset, the value of
// `#head` at which the object starts, and its size above its type.
const SERIAL = 0;
const OFFSET = 1;
const START = 2;
const SIZE_AND_TYPE = 3;
const SLOT_LENGTH = 4;

const TYPE_BITS = 3;
const TYPE_MASK = 7;

/** 2^32 divided by the golden ratio. Multiplying by it spreads keys evenly over the high bits. */
const GOLDEN_RATIO = 0x9e3779b1;

/**
 * Recently unpacked objects, in a ring that overwrites its oldest bytes. Nothing is allocated per
 * object, so the memory is bounded whatever the garbage collector does.
 */
export class ObjectCache {
  readonly #maxCapacity: number;
  #ring!: Uint8Array;
  /** A hash table of the objects in the ring. A new object replaces whichever had its slot. */
  #slots!: Float64Array;
  #slotShift!: number;
  /** The bytes handed out so far. The ring holds the last of them. */
  #head = 0;
  /** The value of `#head` at which the ring was last begun from its start. */
  #lapStart = 0;
  /** The last object that was too large for the ring. */
  #large: { serial: number; offset: number; object: GitObject } | undefined;

  constructor(capacity: number) {
    this.#maxCapacity = capacity;
    this.#startOver(Math.min(capacity, FIRST_CAPACITY));
  }

  /**
   * Returns the object at an offset, if it is cached. Its bytes stay valid through the next
   * `allocate`, and no longer.
   */
  get(pack: Pack, offset: number): GitObject | undefined {
    const slots = this.#slots;
    const slot = this.#slotOf(pack, offset);
    const capacity = this.#ring.length;
    const age = this.#head - slots[slot + START];
    if (slots[slot + OFFSET] !== offset || slots[slot + SERIAL] !== pack.serial || age > capacity) {
      const large = this.#large;
      return large?.serial === pack.serial && large.offset === offset ? large.object : undefined;
    }

    const size = slots[slot + SIZE_AND_TYPE] >>> TYPE_BITS;
    let at = slots[slot + START] - this.#lapStart | 0;
    if (at < 0) at += capacity;
    if (age > capacity / 2) {
      // Moving what is used to the front keeps it from being overwritten, now or soon.
      const from = at;
      at = this.#advance(size);
      this.#ring.copyWithin(at, from, from + size);
      slots[slot + START] = this.#head - size;
    }
    const type = (slots[slot + SIZE_AND_TYPE] & TYPE_MASK) as ObjectType;
    return { type, data: this.#ring.subarray(at, at + size) };
  }

  /** Returns room for an object. It does not overlap the one that was last got or allocated. */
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
      this.#large = { serial: pack.serial, offset, object };
      return object;
    }
    const slots = this.#slots;
    const slot = this.#slotOf(pack, offset);
    slots[slot + SERIAL] = pack.serial;
    slots[slot + OFFSET] = offset;
    slots[slot + START] = this.#head - size;
    slots[slot + SIZE_AND_TYPE] = size << TYPE_BITS | object.type;
    return object;
  }

  /** Empties the cache, and gives it a new size. */
  #startOver(capacity: number): void {
    const slotBits = Math.ceil(Math.log2(capacity / BYTES_PER_SLOT));
    this.#ring = new Uint8Array(capacity);
    this.#slots = new Float64Array(SLOT_LENGTH << slotBits);
    this.#slotShift = 32 - slotBits;
    this.#head = 0;
    this.#lapStart = 0;
  }

  #isLarge(size: number): boolean {
    return size > this.#ring.length / 4;
  }

  /** Takes the next `size` bytes of the ring, which never wrap around, and returns their start. */
  #advance(size: number): number {
    const capacity = this.#ring.length;
    let at = this.#head - this.#lapStart | 0;
    if (at + size > capacity) {
      this.#lapStart += capacity;
      this.#head = this.#lapStart;
      at = 0;
    }
    this.#head += size;
    return at;
  }

  #slotOf(pack: Pack, offset: number): number {
    return (Math.imul(offset ^ pack.serial << 20, GOLDEN_RATIO) >>> this.#slotShift) * SLOT_LENGTH;
  }
}
