// Git's config file syntax, and the keys that `-c` takes.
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

function looksLikeUtf16(bytes: Uint8Array): boolean {
  const [first, second] = bytes;
  return first + second === 0xff + 0xfe || (bytes.length > 1 && (first === 0) !== (second === 0));
}

class ConfigParser {
  readonly #text: string;
  readonly #file: string;
  #at = 0;
  #line = 1;
  #countedTo = 0;

  /** The text ends in a line feed. */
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

  #header(): string {
    let section = this.#take(SECTION)![1].toLowerCase();
    if (this.#take(SUBSECTION_START)) {
      section += ".";
      for (let piece; (piece = this.#take(SUBSECTION_PIECE));) section += piece[1] ?? piece[2];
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

  #escape(): string {
    const character = this.#text[++this.#at];
    if (character === "\n") return "";
    return ESCAPES.get(character) ??
      this.#refuse('n, t, b, " or \\ after a backslash (write \\\\ or / in a path)');
  }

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

/** Names invisible and look-alike characters by number, since those are what people paste in. */
function describe(character: string): string {
  if (character === "\n") return "ends early";
  if (/[ -~]/.test(character)) return `has "${character}"`;
  return `has U+${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}`;
}
