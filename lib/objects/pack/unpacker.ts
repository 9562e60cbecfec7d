import type { CorruptFileError } from "../../core/errors.ts";
import { MAX_DELTA_DEPTH } from "../../core/limits.ts";
import type { GitObject, ObjectType } from "../object.ts";
import { ObjectCache } from "./cache.ts";
import { checkObjectSize, PackCursor } from "./cursor.ts";
import { applyDelta, deltaResultSize } from "./delta.ts";
import type { Pack } from "./pack.ts";
import { PackWindow } from "./window.ts";

const DELTA_BUFFER_SIZE = 2 ** 16;
const BLOCK_SIZE = 2 ** 13;

/** The memory for blocks of packs, as a share of that for objects. */
const BLOCK_SHARE = 1 / 4;

/** Turns pack entries into objects, following deltas through a bounded cache of bases. */
export class Unpacker {
  readonly cursor: PackCursor;
  readonly #cache: ObjectCache;
  readonly #deltaBuffer = new Uint8Array(DELTA_BUFFER_SIZE);
  /** The offsets of the deltas that wait for their base, the outermost first. */
  readonly #chain = new Float64Array(MAX_DELTA_DEPTH);
  /** Where the entry that was last inflated ends. */
  #entryEnd = 0;

  constructor(cacheSize: number, window?: PackWindow) {
    const blockCount = Math.ceil(cacheSize * BLOCK_SHARE / BLOCK_SIZE);
    this.cursor = new PackCursor(window ?? new PackWindow({ blockSize: BLOCK_SIZE, blockCount }));
    this.#cache = new ObjectCache(cacheSize);
  }

  /** Returns the object at an offset. Its bytes are lent until the next call. */
  unpack(pack: Pack, offset: number): GitObject {
    return this.#cache.get(pack, offset) ?? this.#build(pack, offset);
  }

  /** Like `unpack`, by position in the index, and also checks the entry's CRC-32. */
  unpackChecked(pack: Pack, position: number): GitObject {
    const object = this.#build(pack, pack.index.offsetAt(position));
    this.cursor.checkCrc(this.#entryEnd, position);
    return object;
  }

  /** Finds the type of the object at an offset, reading only entry headers. */
  typeAt(pack: Pack, offset: number): ObjectType {
    const { cursor } = this;
    cursor.seek(pack, offset);
    for (let depth = 0; cursor.baseOffset >= 0; depth++) {
      if (depth === MAX_DELTA_DEPTH) throw tooDeep(pack, offset);
      cursor.seek(pack, cursor.baseOffset);
    }
    return cursor.type as ObjectType;
  }

  /**
   * Follows an entry's deltas down to a whole or cached object, and applies them on the way back.
   */
  #build(pack: Pack, offset: number): GitObject {
    const { cursor } = this;
    const chain = this.#chain;
    let object: GitObject | undefined;
    let depth = 0;
    for (let at = offset; object === undefined; at = cursor.baseOffset) {
      cursor.seek(pack, at);
      if (cursor.baseOffset < 0) {
        object = this.#inflateWhole(pack);
      } else {
        if (depth === MAX_DELTA_DEPTH) throw tooDeep(pack, offset);
        chain[depth] = at;
        depth++;
        object = this.#cache.get(pack, cursor.baseOffset);
      }
    }

    while (depth > 0) {
      depth--;
      if (cursor.offset !== chain[depth]) cursor.seek(pack, chain[depth]);
      object = this.#applyDelta(pack, object);
    }
    return object;
  }

  /** Inflates the cursor's entry, which is no delta, into the cache. */
  #inflateWhole(pack: Pack): GitObject {
    const { cursor } = this;
    const data = this.#cache.allocate(cursor.checkedSize());
    this.#entryEnd = cursor.inflate(data);
    return this.#cache.put(pack, cursor.offset, { type: cursor.type as ObjectType, data });
  }

  /** Applies the cursor's entry to its base, and caches the result. */
  #applyDelta(pack: Pack, base: GitObject): GitObject {
    const { cursor } = this;
    const deltaSize = cursor.checkedSize();
    const delta = deltaSize <= DELTA_BUFFER_SIZE
      ? this.#deltaBuffer.subarray(0, deltaSize)
      : new Uint8Array(deltaSize);
    this.#entryEnd = cursor.inflate(delta);
    try {
      const size = checkObjectSize(pack, cursor.offset, deltaResultSize(delta, base.data.length));
      const data = this.#cache.allocate(size);
      applyDelta(base.data, delta, data);
      return this.#cache.put(pack, cursor.offset, { type: base.type, data });
    } catch (error) {
      throw cursor.locate(error);
    }
  }
}

/** Makes the error for a chain of deltas that does not end. */
export function tooDeep(pack: Pack, offset: number): CorruptFileError {
  const reason = `its deltas form a cycle, or a chain longer than the limit of ${MAX_DELTA_DEPTH}`;
  return pack.corrupt(offset, reason, "delta-depth");
}
