// Reads the wildcards of a pathspec: `*`, `**`, `?`, `[...]` and `\`. They work on bytes, so `?`
// matches half of an "é".
import { SLASH } from "../../objects/tree.ts";
import { NAMED_CLASSES } from "../../repository/glob.ts";

/** One element of a wildcard. */
export interface Step {
  /** Tells whether it matches a byte. */
  takes(byte: number): boolean;
  /** Whether it may match further bytes after one. */
  readonly repeats: boolean;
  /** How many steps ahead a match may go on from here without taking a byte. */
  readonly skips: readonly number[];
}

/** The steps that a piece of a pattern stands for, and where the piece ends. */
interface Piece {
  readonly steps: readonly Step[];
  readonly end: number;
}

const ANY_BYTES: Step = { takes: () => true, repeats: true, skips: [1] };
const ANY_BYTES_OF_NAME: Step = { ...ANY_BYTES, takes: (byte) => byte !== SLASH };
/** Any number of whole folders, which may be none. */
const ANY_FOLDERS: readonly Step[] = [
  { takes: () => false, repeats: false, skips: [1, 3] },
  ANY_BYTES,
  oneByte((byte) => byte === SLASH),
];

/** Matches a member of a set: a class such as `[:digit:]`, a range, or one character. */
const MEMBER = /\[:([^\]]*):\]|(\\.|[^\\])(?:-(\\.|[^\]\\]))?/sy;

/** Turns a pattern into steps. As in Git, a malformed one matches nothing. */
export function parseWildcard(pattern: Uint8Array, isGlob: boolean): Step[] {
  // In this text, each character stands for one byte.
  const text = Array.from(pattern, (byte) => String.fromCharCode(byte)).join("");
  const steps: Step[] = [];
  for (let at = 0; at < text.length;) {
    const piece = text[at] === "*" ? readStars(text, at, isGlob) : readByte(text, at, isGlob);
    if (piece === undefined) return [oneByte(() => false)];
    steps.push(...piece.steps);
    at = piece.end;
  }
  return steps;
}

/** Reads a run of stars. In a glob it crosses slashes only as `**` in place of a whole name. */
function readStars(text: string, start: number, isGlob: boolean): Piece {
  let end = start;
  while (text[end] === "*") end++;
  if (!isGlob) return { steps: [ANY_BYTES], end };

  const spansNames = end - start > 1 && (start === 0 || text[start - 1] === "/");
  if (spansNames && text[end] === "/") return { steps: ANY_FOLDERS, end: end + 1 };
  const endsName = end === text.length || text.startsWith("\\/", end);
  return { steps: [spansNames && endsName ? ANY_BYTES : ANY_BYTES_OF_NAME], end };
}

/** Reads what matches exactly one byte, or returns `undefined` if it is malformed. */
function readByte(text: string, start: number, isGlob: boolean): Piece | undefined {
  const mayTake = (byte: number): boolean => !isGlob || byte !== SLASH;
  if (text[start] === "?") return { steps: [oneByte(mayTake)], end: start + 1 };
  if (text[start] === "[") {
    const set = readSet(text, start + 1);
    return set && { steps: [oneByte((byte) => mayTake(byte) && set.has(byte))], end: set.end };
  }
  const at = text[start] === "\\" ? start + 1 : start;
  if (at === text.length) return undefined;
  return { steps: [oneByte((byte) => byte === text.charCodeAt(at))], end: at + 1 };
}

/** Reads a set from just after its `[`. A `]` that comes first is a member. */
function readSet(
  text: string,
  start: number,
): { has(byte: number): boolean; end: number } | undefined {
  const isNegated = text[start] === "!" || text[start] === "^";
  const tests: ((byte: number) => boolean)[] = [];
  let at = isNegated ? start + 1 : start;
  while (tests.length === 0 || text[at] !== "]") {
    MEMBER.lastIndex = at;
    const member = MEMBER.exec(text);
    const test = member && memberTest(member);
    if (!test) return undefined;
    tests.push(test);
    at += member[0].length;
  }
  return { has: (byte) => tests.some((test) => test(byte)) !== isNegated, end: at + 1 };
}

/** Makes the test for one member of a set, unless it is a class that does not exist. */
function memberTest(
  [, className, first, last = first]: RegExpExecArray,
): ((byte: number) => boolean) | undefined {
  if (className !== undefined) {
    if (!NAMED_CLASSES.has(className)) return undefined;
    const members = new RegExp(`[${NAMED_CLASSES.get(className)}]`);
    return (byte) => members.test(String.fromCharCode(byte));
  }
  const [low, high] = [first, last].map((member) => member.charCodeAt(member.length - 1));
  // A range that runs backward still holds its first byte.
  return (byte) => byte === low || (byte > low && byte <= high);
}

function oneByte(takes: (byte: number) => boolean): Step {
  return { takes, repeats: false, skips: [] };
}
