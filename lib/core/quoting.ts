// Git's C-style quoting of paths.
import { concatBytes, decodeText, encodeText } from "./bytes.ts";

const ESCAPED = '\x07\b\t\n\v\f\r"\\';
const ESCAPE_LETTERS = 'abtnvfr"\\';
const QUOTED = /^"((?:[^"\\]|\\[abtnvfr"\\]|\\[0-3][0-7]{2})*)"/;

/**
 * Quotes a path if it has a control character, a quote or a backslash, or, with `escapeHighBytes`,
 * anything beyond ASCII.
 */
export function quotePath(path: Uint8Array, escapeHighBytes: boolean): Uint8Array {
  const needsEscape = (byte: number): boolean =>
    byte > 0x7f ? escapeHighBytes : byte < 0x20 || byte === 0x7f || byte === 0x22 || byte === 0x5c;
  if (!path.some(needsEscape)) return path;
  const quoted = [0x22];
  for (const byte of path) {
    const letter = ESCAPE_LETTERS[ESCAPED.indexOf(String.fromCharCode(byte))];
    if (!needsEscape(byte)) quoted.push(byte);
    else quoted.push(...encodeText(`\\${letter ?? byte.toString(8).padStart(3, "0")}`));
  }
  return Uint8Array.from([...quoted, 0x22]);
}

/** Reads the quoted path at the start of a text, if there is one. */
export function unquotePath(text: string): string | undefined {
  const content = QUOTED.exec(text)?.[1];
  if (content === undefined) return undefined;
  const pieces = [...content.matchAll(/\\([0-7]{3})|\\(.)|[^\\]+/g)].map(([plain, octal, letter]) =>
    octal
      ? Uint8Array.of(parseInt(octal, 8))
      : encodeText(letter ? ESCAPED[ESCAPE_LETTERS.indexOf(letter)] : plain)
  );
  return decodeText(concatBytes(pieces));
}
