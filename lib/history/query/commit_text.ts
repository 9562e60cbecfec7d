// Reads what people wrote in a commit: their names, their dates and the message.
import { decodeText } from "../../core/bytes.ts";
import type { Identity } from "./mailmap.ts";

const NEWLINE = 0x0a;
const FIRST_C1_CONTROL = 0x80;
const LAST_C1_CONTROL = 0x9f;

/** The names that `TextDecoder` has for encodings that commits often name otherwise. */
const ENCODING_ALIASES = new Map(Object.entries({
  "latin-1": "latin1",
  eucjp: "euc-jp",
  euckr: "euc-kr",
  cp932: "shift_jis",
  cp936: "gbk",
  cp949: "euc-kr",
  cp950: "big5",
}));

/** An author or committer line. */
export interface Signature {
  readonly identity: Identity;
  /** 1970 if it cannot be read. */
  readonly date: Date;
  /** The offset from UTC, such as `+0200`. It is `+0000` if it cannot be read. */
  readonly zone: string;
}

/** Returns the part of a commit before its message as text, in the encoding that it names. */
export function decodeHeader(commit: Uint8Array): string {
  const bytes = commit.subarray(0, headerLength(commit));
  const header = decodeText(bytes);
  return decodeAs(fieldOf(header, "encoding"), bytes) ?? header;
}

/** Returns the message of a commit with a header, as text. As in Git, a NUL ends it. */
export function decodeMessage(commit: Uint8Array, header: string): string {
  const rest = commit.subarray(headerLength(commit) + 2);
  const bytes = rest.includes(0) ? rest.subarray(0, rest.indexOf(0)) : rest;
  return decodeAs(fieldOf(header, "encoding"), bytes) ?? decodeText(bytes);
}

/** Reads the author or the committer from a header. */
export function signatureOf(header: string, role: "author" | "committer"): Signature {
  const line = fieldOf(header, role);
  const [, name = "", email = ""] = /^([^<]*)<([^>]*)>/.exec(line) ?? [];
  const time = line.slice(line.lastIndexOf(">") + 1);
  const offset = Number(/\d\s*([+-]\d+)/.exec(time)?.[1] ?? 0);
  return {
    identity: { name: trimEnd(name), email },
    date: dateAt(parseInt(time, 10)),
    zone: (offset < 0 ? "-" : "+") + String(Math.abs(offset)).padStart(4, "0"),
  };
}

/** Turns seconds since 1970 into a date, which is 1970 if a `Date` cannot hold them. */
export function dateAt(seconds: number): Date {
  const date = new Date(1000 * seconds);
  return Number.isNaN(date.getTime()) ? new Date(0) : date;
}

/** Returns the first paragraph of a message as one line, as Git's `%s` does. */
export function subjectOf(message: string): string {
  const paragraph: string[] = [];
  for (const line of message.split("\n").values().map(trimEnd)) {
    if (line !== "") paragraph.push(line);
    else if (paragraph.length > 0) break;
  }
  return paragraph.join(" ");
}

/** Takes off the end of a line what Git counts as white space, which is less than `trimEnd` does. */
export function trimEnd(line: string): string {
  let end = line.length;
  while (end > 0 && " \t\r".includes(line[end - 1])) end--;
  return line.slice(0, end);
}

function headerLength(commit: Uint8Array): number {
  const end = commit.findIndex((byte, at) => byte === NEWLINE && commit[at + 1] === NEWLINE);
  return end < 0 ? commit.length : end;
}

/** Returns the value of the last header line with a key, or "" if there is none. */
function fieldOf(header: string, key: string): string {
  const line = header.split("\n").findLast((line) => line.startsWith(`${key} `));
  return line?.slice(key.length + 1) ?? "";
}

/** Decodes bytes, unless UTF-8 is the best guess: the encoding is that, unknown, or does not fit. */
function decodeAs(encoding: string, bytes: Uint8Array): string | undefined {
  const label = encoding.toLowerCase();
  if (/^(?:$|utf|(?:us-)?ascii$)/.test(label)) return undefined;
  try {
    const decoder = new TextDecoder(ENCODING_ALIASES.get(label) ?? label, { fatal: true });
    const text = decoder.decode(bytes);
    // The web reads some ISO encodings as those of Windows, which has letters for their controls.
    const isWidened = decoder.encoding.startsWith("windows-") && /^(?:iso|l)/.test(label);
    return isWidened ? restoreControls(text, bytes) : text;
  } catch {
    return undefined;
  }
}

/** Puts the C1 controls back in a text that has one character for each byte. */
function restoreControls(text: string, bytes: Uint8Array): string {
  return text.replace(/\P{ASCII}/gu, (character, at) => {
    const isControl = bytes[at] >= FIRST_C1_CONTROL && bytes[at] <= LAST_C1_CONTROL;
    return isControl ? String.fromCharCode(bytes[at]) : character;
  });
}
