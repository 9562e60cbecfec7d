// Matches paths and ref names against Git's wildcard patterns: `*`, `?` and `[...]` stay within one
// name, and `**` spans names.

/** One element of a pattern: a bracket expression, an escaped character or a plain one. */
const TOKEN = /\[([!^]?)(\]?(?:\[:[a-z]+:\]|\\.|[^\]\\])*)\]|\\.|./gs;

/** The members of each class such as `[:digit:]`, as a regular expression spells them. */
export const NAMED_CLASSES: ReadonlyMap<string, string> = new Map(Object.entries({
  alnum: "a-zA-Z0-9",
  alpha: "a-zA-Z",
  blank: " \\t",
  cntrl: "\\x00-\\x1f\\x7f",
  digit: "0-9",
  graph: "!-~",
  lower: "a-z",
  print: " -~",
  punct: "!-/:-@\\[-`{-~",
  space: " \\t\\n\\r",
  upper: "A-Z",
  xdigit: "0-9a-fA-F",
}));

/** Tells whether a whole path matches a pattern. A malformed pattern matches nothing. */
export function matchesGlob(pattern: string, path: string, ignoreCase = false): boolean {
  // A trailing `**` needs at least one name to match.
  const parts = pattern.replace(/(^|\/)\*{2,}$/, "$1**/*").split("/");
  return matchesSequence(
    parts,
    path.split("/"),
    (part) => /^\*{2,}$/.test(part),
    (part, name) => matchesName(part, name, ignoreCase),
  );
}

function matchesName(pattern: string, name: string, ignoreCase: boolean): boolean {
  return matchesSequence(
    [...pattern.matchAll(TOKEN)],
    name.split(""),
    ([token]) => token === "*",
    (token, character) => matchesToken(token, character, ignoreCase),
  );
}

/**
 * Tells whether items match a pattern in which a wildcard stands for any run of them. It takes
 * quadratic time at worst, where a regular expression could take exponential time.
 */
function matchesSequence<T>(
  pattern: readonly T[],
  items: readonly string[],
  isWildcard: (element: T) => boolean,
  matches: (element: T, item: string) => boolean,
): boolean {
  let next = 0;
  let wildcard = -1;
  let resumeAt = 0;
  let at = 0;
  while (at < items.length) {
    if (next < pattern.length && isWildcard(pattern[next])) {
      wildcard = next;
      resumeAt = at;
      next++;
    } else if (next < pattern.length && matches(pattern[next], items[at])) {
      next++;
      at++;
    } else if (wildcard >= 0) {
      // The last wildcard takes one more item, and the rest is tried again.
      resumeAt++;
      at = resumeAt;
      next = wildcard + 1;
    } else {
      return false;
    }
  }
  return pattern.slice(next).every(isWildcard);
}

function matchesToken(
  [token, negation, members]: RegExpMatchArray,
  character: string,
  ignoreCase: boolean,
): boolean {
  if (token === "?") return true;
  if (token === "[" || token === "\\") return false;
  const literal = token.at(-1)!;
  if (members === undefined) {
    return ignoreCase ? literal.toLowerCase() === character.toLowerCase() : literal === character;
  }
  try {
    const set = `[${negation ? "^" : ""}${translateMembers(members)}]`;
    return new RegExp(set, ignoreCase ? "i" : "").test(character);
  } catch {
    return false;
  }
}

/** Rewrites the inside of a bracket expression for a regular expression. */
function translateMembers(members: string): string {
  return members.replace(/\[:([a-z]+):\]|\\?[^-]/gs, (member, name) => {
    const code = member.charCodeAt(member.length - 1).toString(16).padStart(4, "0");
    return name === undefined ? `\\u${code}` : NAMED_CLASSES.get(name) ?? "";
  });
}
