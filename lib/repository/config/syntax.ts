// Parses Git's config files, and the keys that `-c` takes.
// https://git-scm.com/docs/git-config/2.55.0#_syntax
import { decodeText } from "../../core/bytes.ts";
import { corruption, failure } from "../../core/errors.ts";

/** One assignment. */
export interface ConfigEntry {
  /** `section.name` or `section.subsection.name`, in lower case but for the subsection. */
  readonly key: string;
  /** `null` for a key that stands alone. */
  readonly value: string | null;
  /** Where it was made, worded for a message. */
  readonly origin: string;
}

const ESCAPES = new Map([["n", "\n"], ["t", "\t"], ["b", "\b"], ["\\", "\\"], ['"', '"']]);

/** White space or a comment. */
const FILLER = /[ \t\r\n]+|[#;][^\n]*/y;
const SECTION = /\[([a-z0-9.-]*)/iy;
const SUBSECTION_START = /[ \t\r]+"/y;
const SUBSECTION_PIECE = /([^"\\\n]+)|\\([^\n])/y;
const NAME = /([a-z][a-z0-9-]*)[ \t]*/iy;
const KEY = /^([a-z0-9-]*)(\.[^\n]*)?\.([a-z][a-z0-9-]*)$/i;

/** Puts a key in the form that {@linkcode ConfigEntry} has. */
export function normalizeKey(key: string): string {
  const [, section, subsection = "", name] = KEY.exec(key) ?? [];
  if (name === undefined || section + subsection === "") {
    throw failure(
      "config-key",
      `Cannot use the config key "${key}": expected section.name, of letters, digits and hyphens`,
    );
  }
  return `${section.toLowerCase()}${subsection}.${name.toLowerCase()}`;
}

/** Reads a config file's assignments in order. Includes are not followed. */
export function parseConfig(bytes: Uint8Array, file: string): ConfigEntry[] {
  if (looksLikeUtf16(bytes)) {
    const reason = "it is saved as UTF-16, which Git does not read either; save it as UTF-8";
    throw corruption("config-syntax", { file }, reason);
  }
  const text = decodeText(bytes).replace(/^\ufeff/, "").replaceAll("\r\n", "\n");
  if (!text.includes("\n") && /^[^=]*=[^\r]*\r\s*\S/.test(text)) {
    const reason = "its lines end in CR alone, which Git takes for one line; save it with LF";
    throw corruption("config-syntax", { file }, reason);
  }
  return new ConfigParser(`${text}\n`, file).parse();
}

/** Tells whether text starts with a UTF-16 byte order mark, or with ASCII as a 16-bit unit. */
function looksLikeUtf16(bytes: Uint8Array): boolean {
  const [first, second] = bytes;
  const hasByteOrderMark = first + second === 0xff + 0xfe;
  const hasOneZeroByte = bytes.length > 1 && (first === 0) !== (second === 0);
  return hasByteOrderMark || hasOneZeroByte;
}

class ConfigParser {
  readonly #text: string;
  readonly #file: string;
  #at = 0;
  /** The number of the line that `#countedTo` lies in. */
  #line = 1;
  #countedTo = 0;

  /** The text must end in a line feed. */
  constructor(text: string, file: string) {
    this.#text = text;
    this.#file = file;
  }

  parse(): ConfigEntry[] {
    const entries: ConfigEntry[] = [];
    let section = "";
    while (this.#at < this.#text.length) {
      if (this.#take(FILLER)) continue;
      if (this.#text[this.#at] === "[") section = this.#header();
      else entries.push(this.#assignment(section));
    }
    return entries;
  }

  /** Reads `[section]` or `[section "subsection"]`, and returns the prefix of its keys. */
  #header(): string {
    let section = this.#take(SECTION)![1].toLowerCase();
    if (this.#take(SUBSECTION_START)) {
      section += ".";
      let piece = this.#take(SUBSECTION_PIECE);
      while (piece !== null) {
        section += piece[1] ?? piece[2];
        piece = this.#take(SUBSECTION_PIECE);
      }
      this.#expect('"', "a closing quote");
    }
    if (section === "") this.#refuse("a section name");
    this.#expect("]", '"]" or a quoted subsection');
    return `${section}.`;
  }

  #assignment(section: string): ConfigEntry {
    const name = this.#take(NAME)?.[1] ?? this.#refuse("a key, a [section] or a comment");
    const key = section + name.toLowerCase();
    const origin = `"${this.#file}", line ${this.#currentLine()}`;
    if (this.#text[this.#at] === "\n") return { key, value: null, origin };
    this.#expect("=", `"=" or the end of the line after the key "${name}"`);
    return { key, value: this.#value(), origin };
  }

  /** Reads a value, without its quotes, its comment and the blanks around it. */
  #value(): string {
    const text = this.#text;
    let value = "";
    let blanks = "";
    let quoted = false;
    for (; this.#at < text.length && text[this.#at] !== "\n"; this.#at++) {
      const character = text[this.#at];
      if (!quoted && (character === "#" || character === ";")) break;
      if (!quoted && (character === " " || character === "\t" || character === "\r")) {
        if (value !== "") blanks += character;
        continue;
      }
      value += blanks;
      blanks = "";
      if (character === '"') quoted = !quoted;
      else value += character === "\\" ? this.#escape() : character;
    }
    if (quoted) this.#refuse("a closing quote");
    return value;
  }

  /** Reads what follows a backslash. A line feed there continues the value on the next line. */
  #escape(): string {
    this.#at++;
    const character = this.#text[this.#at];
    if (character === "\n") return "";
    return ESCAPES.get(character) ??
      this.#refuse('n, t, b, " or \\ after a backslash (write \\\\ or / in a path)');
  }

  /** Moves past a sticky pattern if it matches here. */
  #take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#text);
    if (match !== null) this.#at = pattern.lastIndex;
    return match;
  }

  #expect(character: string, wanted: string): void {
    if (this.#text[this.#at] !== character) this.#refuse(wanted);
    this.#at++;
  }

  #currentLine(): number {
    for (; this.#countedTo < this.#at; this.#countedTo++) {
      if (this.#text[this.#countedTo] === "\n") this.#line++;
    }
    return this.#line;
  }

  #refuse(wanted: string): never {
    const reason = `line ${this.#currentLine()} ${describe(this.#text[this.#at] ?? "\n")}`;
    throw corruption(
      "config-syntax",
      { file: this.#file },
      `${reason}, expected ${wanted}`,
    );
  }
}

/**
 * Says which character a line has. One outside printable ASCII is named by its number, because
 * people paste in invisible and look-alike characters.
 */
function describe(character: string): string {
  if (character === "\n") return "ends early";
  if (/[ -~]/.test(character)) return `has "${character}"`;
  return `has U+${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}`;
}
