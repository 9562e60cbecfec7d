// Matches bytes against the wildcards of a pathspec. It follows every way of matching at once and
// never goes back, so the time is at most the pattern's length times the text's.
import { SLASH } from "../../objects/tree.ts";
import { parseWildcard, type Step } from "./wildcard_syntax.ts";

/** How many states of one wildcard are remembered. Any others are worked out each time. */
const MAX_KEPT_STATES = 1024;

/** What the states of one wildcard share. */
interface Automaton {
  readonly steps: readonly Step[];
  readonly states: Map<string, WildcardState>;
}

/** How far a wildcard has got after some bytes. */
export class WildcardState {
  /** Is the same for two states of one wildcard if they are at the same steps. */
  readonly key: string;
  /** Whether the bytes so far match. */
  readonly isMatch: boolean;
  /** Whether the bytes cannot match, however they go on. */
  readonly isDead: boolean;
  readonly #automaton: Automaton;
  /** The steps that the next byte may be taken by, in order. One past the last means a match. */
  readonly #positions: readonly number[];
  /** The state after each byte, where it is known. */
  readonly #next: (WildcardState | undefined)[] = [];

  /** Returns the state before any byte. With `isGlob`, only `**` matches a slash. */
  static start(pattern: Uint8Array, isGlob: boolean): WildcardState {
    const steps = parseWildcard(pattern, isGlob);
    return new WildcardState({ steps, states: new Map() }, [0]);
  }

  private constructor(automaton: Automaton, reached: readonly number[]) {
    const positions = new Set(reached);
    // A loop over a set also visits what is added on the way.
    for (const position of positions) {
      for (const skip of automaton.steps[position]?.skips ?? []) positions.add(position + skip);
    }
    this.#automaton = automaton;
    this.#positions = [...positions].sort((a, b) => a - b);
    this.key = this.#positions.join();
    this.isMatch = positions.has(automaton.steps.length);
    this.isDead = positions.size === 0;
  }

  /** Returns the state after more bytes. */
  after(bytes: Uint8Array): WildcardState {
    return bytes.reduce<WildcardState>((state, byte) => state.#afterByte(byte), this);
  }

  /** Returns the state after a slash. */
  afterSlash(): WildcardState {
    return this.#afterByte(SLASH);
  }

  #afterByte(byte: number): WildcardState {
    const known = this.#next[byte];
    if (known !== undefined) return known;

    const { steps, states } = this.#automaton;
    const reached = this.#positions
      .filter((position) => steps[position]?.takes(byte))
      .map((position) => steps[position].repeats ? position : position + 1);
    const fresh = new WildcardState(this.#automaton, reached);
    if (!states.has(fresh.key) && states.size < MAX_KEPT_STATES) states.set(fresh.key, fresh);
    const kept = states.get(fresh.key);
    this.#next[byte] = kept;
    return kept ?? fresh;
  }
}
