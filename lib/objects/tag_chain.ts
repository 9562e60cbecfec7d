import type { ObjectType } from "./object.ts";
import type { ObjectStore } from "./store.ts";
import { peel } from "./tag.ts";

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
  const tags: NamedTag[] = [];
  const end = peel(store, start, (id, name) => tags.push({ id, name }));
  return { ...end, tags };
}
