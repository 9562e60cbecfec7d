// Reads annotated tags, and peels them: follows them to the first object that is not a tag.
import { decodeHex, decodeText, toHex } from "../core/bytes.ts";
import { MalformedError } from "../core/errors.ts";
import { MAX_TAG_DEPTH } from "../core/limits.ts";
import { type ObjectType, TAG } from "./object.ts";
import type { ObjectStore } from "./store.ts";

const OBJECT_KEY = "object ";
const LINE_FEED = 10;

/** An object's ID and type. The type is `undefined` if the object is missing. */
interface Identified {
  id: Uint8Array;
  type: ObjectType | undefined;
}

/** An annotated tag, with the name that it gives itself. */
export interface NamedTag {
  readonly id: Uint8Array;
  readonly name: Uint8Array;
}

/** Is told of each tag on the way, outermost first. */
type TagVisitor = (id: Uint8Array, name: Uint8Array) => void;

/** What a tag points at, and the name that it gives itself. */
interface TagLink {
  readonly target: Uint8Array;
  readonly name: Uint8Array;
}

/**
 * Remembers, for each store and by ID, the tags that point at tags. Where each tag of a long chain
 * has a ref, the chain would otherwise be read again for every one of them.
 */
const nestedTags = new WeakMap<ObjectStore, Map<string, TagLink>>();

/** Reads the ID of the object that a tag points at. */
export function tagTarget(tag: Uint8Array, idLength: number): Uint8Array {
  const target = new Uint8Array(idLength);
  const lineEnd = OBJECT_KEY.length + 2 * idLength;
  const isValid = tag[lineEnd] === LINE_FEED &&
    decodeText(tag.subarray(0, OBJECT_KEY.length)) === OBJECT_KEY &&
    decodeHex(tag, OBJECT_KEY.length, target, 0, idLength);
  if (!isValid) throw new MalformedError("the tag does not start with an object line");
  return target;
}

/** Follows tags from `start` to the first object that is not a tag, which may be `start` itself. */
export function peel(store: ObjectStore, start: Uint8Array, onTag?: TagVisitor): Identified {
  const identify = (id: Uint8Array): Identified => ({ id, type: store.typeOf(id) });
  return followTags(store, identify(start), identify, (id) => id, onTag);
}

/**
 * Like {@linkcode peel}, for a caller who finds types itself with `identify`, and applies replace
 * refs with `replace`. That must return the very array that it is given if nothing replaces it.
 */
export function followTags<Found extends Identified>(
  store: ObjectStore,
  start: Found,
  identify: (id: Uint8Array) => Found,
  replace: (id: Uint8Array) => Uint8Array,
  onTag?: TagVisitor,
): Found {
  if (start.type !== TAG) return start;
  const nested = nestedTags.get(store) ?? new Map<string, TagLink>();
  nestedTags.set(store, nested);

  let { id } = start;
  try {
    for (let depth = 0; depth < MAX_TAG_DEPTH; depth++) {
      const source = replace(id);
      const key = toHex(source);
      const link = nested.get(key) ?? readLink(store, source);
      onTag?.(id, link.name);
      id = link.target;
      const isReplaced = replace(id) !== id;
      // A remembered tag is known to point at another tag.
      if (nested.has(key) && !isReplaced) continue;
      const found = identify(id);
      if (found.type !== TAG) return found;
      if (!isReplaced) nested.set(key, link);
    }
    throw new MalformedError(`tags form a cycle, or nest deeper than ${MAX_TAG_DEPTH}`);
  } catch (error) {
    throw store.locate(error, id);
  }
}

function readLink(store: ObjectStore, id: Uint8Array): TagLink {
  const tag = store.readAs(TAG, id);
  return { target: tagTarget(tag, store.idLength), name: nameOf(tag) };
}

/** Reads a tag's name from its third line, which is "tag <name>". */
function nameOf(tag: Uint8Array): Uint8Array {
  const secondLine = tag.indexOf(LINE_FEED) + 1;
  const thirdLine = tag.indexOf(LINE_FEED, secondLine) + 1;
  const start = thirdLine + "tag ".length;
  return tag.slice(start, Math.max(start, tag.indexOf(LINE_FEED, start)));
}

/** Like {@linkcode peel}, and also gives the tags on the way, outermost first. */
export function tagChain(
  store: ObjectStore,
  start: Uint8Array,
): { tags: NamedTag[]; id: Uint8Array; type: ObjectType | undefined } {
  const tags: NamedTag[] = [];
  const end = peel(store, start, (id, name) => tags.push({ id, name }));
  return { ...end, tags };
}
