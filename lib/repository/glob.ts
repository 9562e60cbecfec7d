// The patterns of `includeIf`: `*`, `?` and `[...]` stay within one name, and `**` spans names.

const TOKEN = /\[([!^]?)(\]?(?:\[:[a-z]+:\]|\\.|[^\]\\])*)\]|\\.|./gs;

const NAMED_CLASSES = new Map(Object.entries({
  alnum: "a-zA-Z0-9",
  alpha: "a-zA-Z",
  blank: " \\t",
  cntrl: "\\x00-\\x1f\\x7f",
  digit: "0-9",
  graph: "!-~",
  lower: "a-z",
  print: " -~",
  punct: "!-/:-@\\[-`{-~",
  space: "\\s",
  upper: "A-Z",
  xdigit: "0-9a-fA-F",
}));

/** Tells whether a whole path matches a pattern. A malformed pattern matches nothing. */
export function matchesGlob(pattern: string, path: string, ignoreCase = false): boolean {
  const parts = pattern.replace(/(^|\/)\*{2,}$/, "$1**/*").split("/");
  return matchesSequence(
    parts,
    path.split("/"),
    (part) => /^\*{2,}$/.test(part),
    (part, name) =>
      matchesSequence(
        [...part.matchAll(TOKEN)],
        name.split(""),
        ([token]) => token === "*",
        (token, character) => matchesToken(token, character, ignoreCase),
      ),
  );
}

/** Matches with wildcards in quadratic time, where a regular expression could take for ever. */
function matchesSequence<T>(
  pattern: readonly T[],
  items: readonly string[],
  isWildcard: (element: T) => boolean,
  matches: (element: T, item: string) => boolean,
): boolean {
  let next = 0;
  let wildcard = -1;
  let resumeAt = 0;
  for (let at = 0; at < items.length;) {
    if (next < pattern.length && isWildcard(pattern[next])) [wildcard, resumeAt] = [next++, at];
    else if (next < pattern.length && matches(pattern[next], items[at])) {
      [next, at] = [next + 1, at + 1];
    } else if (wildcard >= 0) [next, at] = [wildcard + 1, ++resumeAt];
    else return false;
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

function translateMembers(members: string): string {
  return members.replace(/\[:([a-z]+):\]|\\?[^-]/gs, (member, name) => {
    const code = member.charCodeAt(member.length - 1).toString(16).padStart(4, "0");
    return name === undefined ? `\\u${code}` : NAMED_CLASSES.get(name) ?? "";
  });
}
