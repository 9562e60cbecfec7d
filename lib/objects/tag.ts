import { decodeHex, decodeText } from "../core/bytes.ts";
import { MAX_TAG_DEPTH } from "../core/limits.ts";
import { MalformedError, type ObjectType, TAG } from "./object.ts";
import type { ObjectStore } from "./store.ts";

const OBJECT_KEY = "object ";

/** The ID of the object that a tag points at. */
export function tagTarget(tag: Uint8Array, idLength: number): Uint8Array {
  const target = new Uint8Array(idLength), lineEnd = OBJECT_KEY.length + 2 * idLength;
  const isValid = tag[lineEnd] === 10 &&
    decodeText(tag.subarray(0, OBJECT_KEY.length)) === OBJECT_KEY &&
    decodeHex(tag, OBJECT_KEY.length, target, 0, idLength);
  if (!isValid) throw new MalformedError("the tag does not start with an object line");
  return target;
}

/** Follows tags to the object that is none. Its `type` is `undefined` if it is missing. */
export function peel(
  store: ObjectStore,
  start: Uint8Array,
): { id: Uint8Array; type: ObjectType | undefined } {
  for (let id = start, depth = 0;; depth++) {
    const type = store.typeOf(id);
    if (type !== TAG) return { id, type };
    try {
      if (depth === MAX_TAG_DEPTH) {
        throw new MalformedError(`tags form a cycle, or nest deeper than ${MAX_TAG_DEPTH}`);
      }
      id = tagTarget(store.readAs(TAG, id), store.idLength);
    } catch (error) {
      throw store.locate(error, id);
    }
  }
}
