// What the two ways of storing refs have in common.

/** A ref as it is stored. With neither `id` nor `target` it is broken, but still hides others. */
export interface RefRecord {
  readonly name: string;
  readonly id?: string;
  /** What a tag leads to in the end, where that is recorded. */
  readonly peeled?: string;
  /** The ref that a symbolic ref points to. */
  readonly target?: string;
}

/** The refs that are stored under one folder. */
export interface RefBackend {
  read(name: string): RefRecord | undefined;
  /** The records whose names start with a prefix, sorted by name. */
  list(prefix: string): RefRecord[];
}

// deno-lint-ignore no-control-regex
const FORBIDDEN = /[\x00-\x20\x7f~^:?*[\\]|\.\.|@\{|\/[/.]|\.lock(?:\/|$)|^[/.]|[/.]$|^@?$/;

/** Tells whether Git allows a name for a ref. Such a name cannot lead out of a folder. */
export function isValidRefName(name: string): boolean {
  return !FORBIDDEN.test(name);
}

/** Orders names by their UTF-8 bytes, which differs from `<` around surrogates. */
export function compareNames(a: string, b: string): number {
  const length = Math.min(a.length, b.length);
  for (let i = 0; i < length; i++) {
    if (a.charCodeAt(i) !== b.charCodeAt(i)) return a.codePointAt(i)! - b.codePointAt(i)!;
  }
  return a.length - b.length;
}

/** Sorts records by name, in place. */
export function sortRecords(records: RefRecord[]): RefRecord[] {
  return records.sort((a, b) => compareNames(a.name, b.name));
}

/** Joins two sorted lists. A record in `upper` hides the one of the same name in `lower`. */
export function overlay(lower: RefRecord[], upper: RefRecord[]): RefRecord[] {
  const pieces: RefRecord[][] = [];
  let taken = 0;
  // There are usually a few loose refs among thousands of packed ones, so each is searched for.
  for (const record of upper) {
    let low = taken, high = lower.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (compareNames(lower[middle].name, record.name) < 0) low = middle + 1;
      else high = middle;
    }
    pieces.push(lower.slice(taken, low), [record]);
    for (taken = low; lower[taken]?.name === record.name;) taken++;
  }
  return pieces.flat().concat(lower.slice(taken));
}
