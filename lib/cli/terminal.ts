// Colors and wraps text for a terminal, and makes untrusted text safe to show.

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 };
const NAMED_ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

/** A look that text can have. */
export type Style = keyof typeof STYLES;

/** Gives text a look, or leaves it as it is where color is not wanted. */
export type Painter = (style: Style, text: string) => string;

/** Returns the painter for a stream. It colors on a terminal, unless `NO_COLOR` is set. */
export function painterFor(stream: { isTerminal(): boolean }): Painter {
  if (Deno.noColor || !stream.isTerminal()) return (_, text) => text;
  return (style, text) => `\x1b[${STYLES[style]}m${text}\x1b[0m`;
}

/** Spells out control characters, line breaks and text-direction overrides. */
export function escapeControls(text: string): string {
  return text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, (character) => {
    const code = character.charCodeAt(0);
    const hex = code.toString(16).padStart(2, "0");
    return NAMED_ESCAPES[character] ?? `\\${code > 0xff ? "u" : "x"}${hex}`;
  });
}

/** Breaks text into lines of at most `width` columns, between words. */
export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.trim().split(/\s+/)) {
    const fits = lines.length > 0 && lines.at(-1)!.length + 1 + word.length <= width;
    lines.push(fits ? `${lines.pop()} ${word}` : word);
  }
  return lines;
}
