// Checks the data that a new pack does not copy. No CRC-32 of an old entry guards it, and the old
// packs will be deleted on its strength.
import { toHex, viewOf } from "../../../core/bytes.ts";
import { withRoom } from "../../../core/columns.ts";
import type { GitObject } from "../../object.ts";
import { hasIdSync } from "../../object_id.ts";
import { applyDelta, deltaResultSize } from "../delta.ts";
import type { Pack } from "../pack.ts";
import { commonLength } from "./delta_encoder.ts";

/** Throws unless the object that was read at an offset of a pack hashes to its ID. */
export function requireId(object: GitObject, id: Uint8Array, pack: Pack, offset: number): void {
  if (hasIdSync(object, id, pack.hash)) return;
  throw pack.corrupt(offset, `the content of ${toHex(id)} has another hash`, "object-hash");
}

/** Tries new deltas out, in a buffer that it keeps. */
export class DeltaChecker {
  #buffer = new Uint8Array(0);

  /** Throws unless a delta turns `base` into `target`, which is the content of the object `id`. */
  check(delta: Uint8Array, base: Uint8Array, target: Uint8Array, id: Uint8Array): void {
    const size = deltaResultSize(delta, base.length);
    this.#buffer = withRoom(this.#buffer, size);
    const result = this.#buffer.subarray(0, size);
    applyDelta(base, delta, result);
    const isEqual = size === target.length &&
      commonLength(viewOf(result), 0, viewOf(target), 0, size) === size;
    if (isEqual) return;
    throw new Error(
      `Cannot write a delta for object ${toHex(id)}: it does not reproduce the object`,
    );
  }
}
