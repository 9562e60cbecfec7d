// Reads the magic at the start of a path, such as `:!` or `:(top,glob)`.
import { failure, type GitchunkError } from "../../core/errors.ts";

const MAGIC_WORDS = ["exclude", "glob", "literal", "top"] as const;

/** A kind of magic that is supported. */
export type MagicWord = typeof MAGIC_WORDS[number];

const LONG_FORM = /^:\(([^)]*)\)(.*)$/s;
/** The short form has any of the signs that Git reserves for magic, and may end in a colon. */
const SHORT_FORM = /^:([/!^"#%&',\-;<=>@_`~]*):?(.*)$/s;
const WORD_OF_SIGN = new Map([["/", "top"], ["!", "exclude"], ["^", "exclude"]]);

/** Splits a path as it was given into its magic and the rest. Throws at unsupported magic. */
export function splitMagic(given: string): { magic: Set<MagicWord>; rest: string } {
  if (!given.startsWith(":")) return { magic: new Set(), rest: given };
  const isLong = given.startsWith(":(");
  const [, spelled, rest] = (isLong ? LONG_FORM : SHORT_FORM).exec(given) ?? [];
  if (spelled === undefined) throw pathError(given, 'its magic has no closing ")"');

  const words = isLong
    ? spelled.split(",").filter((word) => word !== "")
    : [...spelled].map((sign) => WORD_OF_SIGN.get(sign) ?? sign);
  const magic = new Set(words.map((word) => supportedWord(word, given)));
  if (magic.has("glob") && magic.has("literal")) {
    throw pathError(given, 'the magic "glob" and "literal" cannot be combined');
  }
  return { magic, rest };
}

function supportedWord(word: string, given: string): MagicWord {
  const supported = MAGIC_WORDS.find((candidate) => candidate === word);
  if (supported !== undefined) return supported;
  throw pathError(
    given,
    `the magic "${word}" is not supported; use exclude (:!), glob, literal or top (:/), ` +
      "or pass --literal-pathspecs (literalPaths) if this is a name",
  );
}

/** Makes the error for a path that cannot be used. */
export function pathError(path: string, reason: string): GitchunkError {
  return failure("pathspec", `Cannot use the path "${path}": ${reason}`);
}
