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

/** An object. Its `type` is `undefined` if it is missing. */
interface Identified {
  id: Uint8Array;
  type: ObjectType | undefined;
}

/** Follows tags to the object that is none. */
export function peel(store: ObjectStore, start: Uint8Array): Identified {
  const identify = (id: Uint8Array): Identified => ({ id, type: store.typeOf(id) });
  return followTags(store, identify(start), identify, (id) => id);
}

/** Like {@linkcode peel}, for a caller who finds types itself, and has objects stand in for others. */
export function followTags<Found extends Identified>(
  store: ObjectStore,
  start: Found,
  identify: (id: Uint8Array) => Found,
  standInFor: (id: Uint8Array) => Uint8Array,
): Found {
  let found = start;
  try {
    for (let depth = 0; found.type === TAG; depth++) {
      if (depth === MAX_TAG_DEPTH) {
        throw new MalformedError(`tags form a cycle, or nest deeper than ${MAX_TAG_DEPTH}`);
      }
      found = identify(tagTarget(store.readAs(TAG, standInFor(found.id)), store.idLength));
    }
    return found;
  } catch (error) {
    throw store.locate(error, found.id);
  }
}
