import { equalBytes } from "../core/bytes.ts";
import { type ObjectType, TAG } from "./object.ts";
import type { ObjectStore } from "./store.ts";
import { peel, tagTarget } from "./tag.ts";

const LINE_FEED = 10;

/** An annotated tag, with the name that it gives itself. */
export interface NamedTag {
  readonly id: Uint8Array;
  readonly name: Uint8Array;
}

/** Like {@linkcode peel}, and also gives the tags on the way, outermost first. */
export function tagChain(
  store: ObjectStore,
  start: Uint8Array,
): { tags: NamedTag[]; id: Uint8Array; type: ObjectType | undefined } {
  const end = peel(store, start), tags: NamedTag[] = [];
  for (let id = start; !equalBytes(id, end.id);) {
    const tag = store.readAs(TAG, id);
    tags.push({ id, name: nameOf(tag) });
    id = tagTarget(tag, store.idLength);
  }
  return { ...end, tags };
}

/** The third line of a tag is "tag <name>". */
function nameOf(tag: Uint8Array): Uint8Array {
  const start = tag.indexOf(LINE_FEED, tag.indexOf(LINE_FEED) + 1) + 1 + "tag ".length;
  return tag.slice(start, Math.max(start, tag.indexOf(LINE_FEED, start)));
}
