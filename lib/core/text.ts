// Git's names and paths are bytes. These functions quote, decode and order them as Git does.
import { compareBytes, concatBytes, decodeText, encodeText, equalBytes } from "./bytes.ts";

const DOUBLE_QUOTE = 0x22;
const BACKSLASH = 0x5c;
const SPACE = 0x20;
const DELETE = 0x7f;

const FIRST_SURROGATE = 0xd800;
/** A byte that is part of no character is decoded as the lone surrogate this far above it. */
const STRAY_BYTE_BASE = 0xdc00;

/** The characters that are escaped with a letter, and at the same indexes, those letters. */
const ESCAPED = '\x07\b\t\n\v\f\r"\\';
const ESCAPE_LETTERS = 'abtnvfr"\\';
const QUOTED = /^"((?:[^"\\]|\\[abtnvfr"\\]|\\[0-3][0-7]{2})*)"/;

/**
 * Quotes a path if it has a control character, a quote or a backslash, or, with `escapeHighBytes`,
 * anything beyond ASCII.
 */
export function quotePath(path: Uint8Array, escapeHighBytes: boolean): Uint8Array {
  function needsEscape(byte: number): boolean {
    if (byte > DELETE) return escapeHighBytes;
    return byte < SPACE || byte === DELETE || byte === DOUBLE_QUOTE || byte === BACKSLASH;
  }

  if (!path.some(needsEscape)) return path;
  const quoted = [DOUBLE_QUOTE];
  for (const byte of path) {
    const letter = ESCAPE_LETTERS[ESCAPED.indexOf(String.fromCharCode(byte))];
    if (!needsEscape(byte)) quoted.push(byte);
    else quoted.push(...encodeText(`\\${letter ?? byte.toString(8).padStart(3, "0")}`));
  }
  return Uint8Array.from([...quoted, DOUBLE_QUOTE]);
}

/** Reads the quoted path at the start of a text, if there is one. */
export function unquotePath(text: string): string | undefined {
  const content = QUOTED.exec(text)?.[1];
  if (content === undefined) return undefined;
  const pieces: Uint8Array[] = [];
  for (const [plain, octal, letter] of content.matchAll(/\\([0-7]{3})|\\(.)|[^\\]+/g)) {
    if (octal) pieces.push(Uint8Array.of(parseInt(octal, 8)));
    else if (letter) pieces.push(encodeText(ESCAPED[ESCAPE_LETTERS.indexOf(letter)]));
    else pieces.push(encodeText(plain));
  }
  return decodeText(concatBytes(pieces));
}

/** Decodes UTF-8 and loses nothing: a byte that is part of no character becomes a lone surrogate. */
export function decodeExactly(bytes: Uint8Array): string {
  const plain = decodeText(bytes);
  if (!plain.includes("\ufffd")) return plain;

  let text = "";
  let start = 0;
  let at = 0;
  while (at < bytes.length) {
    const length = characterLength(bytes, at);
    if (length > 0) {
      at += length;
      continue;
    }
    const stray = String.fromCharCode(STRAY_BYTE_BASE + bytes[at]);
    text += decodeText(bytes.subarray(start, at)) + stray;
    at++;
    start = at;
  }
  return text + decodeText(bytes.subarray(start));
}

/** Returns the length of the UTF-8 character that starts at `bytes[at]`, or 0 if none does. */
function characterLength(bytes: Uint8Array, at: number): number {
  if (bytes[at] < 0x80) return 1;
  const leadingOnes = Math.clz32(~bytes[at] << 24);
  const piece = bytes.subarray(at, at + leadingOnes);
  return equalBytes(encodeText(decodeText(piece)), piece) ? piece.length : 0;
}

/** Gives back the bytes that {@linkcode decodeExactly} made a text from. */
export function encodeExactly(text: string): Uint8Array {
  const pieces = text.split(/([\udc80-\udcff])/u).map((piece, index) =>
    index % 2 === 0 ? encodeText(piece) : Uint8Array.of(piece.charCodeAt(0) - STRAY_BYTE_BASE)
  );
  return concatBytes(pieces);
}

/** Orders names by their bytes, which differs from `<` around surrogates. */
export function compareNames(a: string, b: string): number {
  const length = Math.min(a.length, b.length);
  for (let i = 0; i < length; i++) {
    const left = a.charCodeAt(i);
    const right = b.charCodeAt(i);
    if (left === right) continue;
    return Math.max(left, right) < FIRST_SURROGATE ? left - right : compareEncoded(a, b);
  }
  return a.length - b.length;
}

function compareEncoded(a: string, b: string): number {
  const left = encodeExactly(a);
  const right = encodeExactly(b);
  const length = Math.min(left.length, right.length);
  return compareBytes(left, 0, right, 0, length) || left.length - right.length;
}
