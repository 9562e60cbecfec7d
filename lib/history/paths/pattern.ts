// Follows a path with wildcards down through the folders of a tree.
import { compareBytes, encodeText } from "../../core/bytes.ts";
import { SLASH } from "../../objects/tree.ts";
import { WildcardState } from "./wildcard.ts";

/** A path with wildcards, from the top of the repository. */
export interface Pattern {
  /** The part before the first wildcard, which is taken as it is. */
  readonly fixed: string;
  /** The part from the first wildcard on. */
  readonly wild: string;
  /** Whether only `**` matches a slash. */
  readonly isGlob: boolean;
}

/** What is left of a pattern inside one folder. */
export class PatternRest {
  readonly #isGlob: boolean;
  /** What the folder's path has not used up of the fixed part. */
  readonly #fixed: Uint8Array;
  /** The state of the wild part after the folder's path. */
  readonly #state: WildcardState;
  /** The rest of the pattern's text, if the folder's path is spelled just like its start. */
  readonly #text: Uint8Array | undefined;
  /** The state that the folder's own entries are matched from. */
  readonly #entryState: WildcardState;

  /** Returns a pattern as it is at the top of the repository. */
  static atTop({ fixed, wild, isGlob }: Pattern): PatternRest {
    const state = WildcardState.start(encodeText(wild), isGlob);
    return new PatternRest(isGlob, encodeText(fixed), state, encodeText(fixed + wild), false);
  }

  /**
   * `spellsWildcard` says that the folder's path has some of the pattern's wildcards as plain
   * characters. Git then matches the folder's entries against the text that is left, which is how
   * `app/[id]/*.ts` finds `app/[id]/page.ts`.
   */
  private constructor(
    isGlob: boolean,
    fixed: Uint8Array,
    state: WildcardState,
    text: Uint8Array | undefined,
    spellsWildcard: boolean,
  ) {
    this.#isGlob = isGlob;
    this.#fixed = fixed;
    this.#state = state;
    this.#text = text;
    this.#entryState = text && spellsWildcard ? WildcardState.start(text, isGlob) : state;
  }

  /** Is the same for two rests of one pattern only if they match the same paths. */
  get key(): string {
    return `${this.#text?.length} ${this.#state.key}`;
  }

  /** Whether nothing in the folder can match, at any depth. */
  get isDead(): boolean {
    return this.#state.isDead && this.#text === undefined;
  }

  /** Tells whether an entry of the folder matches. */
  matches(name: Uint8Array): boolean {
    const fixed = this.#fixed;
    return startsWith(name, fixed) && this.#entryState.after(name.subarray(fixed.length)).isMatch;
  }

  /** Returns what is left inside a subfolder, unless its name differs from the fixed part. */
  enter(name: Uint8Array): PatternRest | undefined {
    const fixed = this.#fixed;
    const text = this.#text && withoutFolder(this.#text, name);
    const fixedRest = withoutFolder(fixed, name);
    if (fixedRest) return new PatternRest(this.#isGlob, fixedRest, this.#state, text, false);
    if (!startsWith(name, fixed)) return undefined;
    const state = this.#state.after(name.subarray(fixed.length)).afterSlash();
    return new PatternRest(this.#isGlob, fixed.subarray(fixed.length), state, text, true);
  }
}

/** Returns a path without its first folder, if that has the given name. */
function withoutFolder(path: Uint8Array, name: Uint8Array): Uint8Array | undefined {
  const isInside = path[name.length] === SLASH && startsWith(path, name);
  return isInside ? path.subarray(name.length + 1) : undefined;
}

function startsWith(bytes: Uint8Array, start: Uint8Array): boolean {
  return bytes.length >= start.length && compareBytes(bytes, 0, start, 0, start.length) === 0;
}
