import type { Steps } from "../../core/steps.ts";
import { compareNames } from "../../core/text.ts";
import { precompose } from "../precompose.ts";
import { RefCursor } from "./cursor.ts";
import { asScanned, type BrokenRef, type Ref, RefStore } from "./refs.ts";

const FROM_FIRST_NON_ASCII = /\P{ASCII}.*/su;

/**
 * Refs under `core.precomposeUnicode`. A folder may list a loose ref in decomposed form, while
 * `packed-refs` and the file's content have it composed. macOS opens the file by either name.
 */
export class PrecomposedRefStore extends RefStore {
  override has(name: string): boolean {
    return super.has(name) || super.has(precompose(name));
  }

  override resolve(name: string): string | undefined {
    return super.resolve(precompose(name));
  }

  override *scan(...scan: Parameters<RefStore["scan"]>): Steps<void> {
    const [prefix, visit, onBroken, onDangling] = scan;
    if (!FROM_FIRST_NON_ASCII.test(prefix) && !(yield* this.#hasDecomposedName(prefix))) {
      return yield* super.scan(...scan);
    }
    for (const ref of yield* this.listInSteps(prefix, onBroken, onDangling)) {
      visit(asScanned(ref));
      yield;
    }
  }

  override *listInSteps(
    prefix = "refs/",
    onBroken?: (ref: BrokenRef) => void,
    onDangling?: (name: string, target: string) => void,
  ): Steps<Ref[]> {
    const wanted = precompose(prefix);
    const isWanted = (name: string): boolean => precompose(name).startsWith(wanted);
    const listed = yield* super.listInSteps(
      // Both forms of a name start with this much of it.
      wanted.replace(FROM_FIRST_NON_ASCII, ""),
      (ref) => {
        if (isWanted(ref.name)) onBroken?.(ref);
      },
      (name, target) => {
        if (isWanted(name)) onDangling?.(name, target);
      },
    );

    const refs: Ref[] = [];
    const renamed = new Map<string, Ref>();
    for (const ref of listed.filter(({ name }) => isWanted(name))) {
      const name = precompose(ref.name);
      // A name that is stored decomposed, and is no loose file's, stays as it is.
      if (name !== ref.name && super.resolve(name) === ref.id) renamed.set(name, { ...ref, name });
      else refs.push(ref);
    }
    if (renamed.size === 0) return refs;
    const unchanged = refs.filter(({ name }) => !renamed.has(name));
    return [...unchanged, ...renamed.values()].sort((a, b) => compareNames(a.name, b.name));
  }

  /** Tells whether composing would change the name of any ref under a prefix. */
  *#hasDecomposedName(prefix: string): Steps<boolean> {
    let isFound = false;
    yield* this.visitSound(prefix, (ref) => {
      isFound ||= !(ref instanceof RefCursor) && precompose(ref.name) !== ref.name;
    });
    return isFound;
  }
}
