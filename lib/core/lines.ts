// Reads the lines of a text that a person saved or piped in.

/**
 * Splits text into lines as shells and editors write it: UTF-8 or UTF-16, with or without a
 * byte-order mark, with LF, CRLF or CR, and with or without a last line end.
 * Blanks at the end of a line, such as `echo` leaves on Windows, are dropped.
 */
export function decodeLines(bytes: Uint8Array): string[] {
  const lines = new TextDecoder(encodingOf(bytes)).decode(bytes).split(/\r*\n|\r/);
  if (lines.at(-1) === "") lines.pop();
  return lines.map((line) => line.trimEnd());
}

/** Guesses the encoding from a byte-order mark, or from a zero byte in the first character. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second > 0) ? "utf-16be" : "utf-8";
}
