import { decodeText, fromHex, toHex } from "../../core/bytes.ts";
import { CommitParser } from "../../objects/commit.ts";
import { COMMIT } from "../../objects/object.ts";
import type { ObjectStore } from "../../objects/store.ts";
import { Replacements } from "../../repository/replacements.ts";
import type { LocalRepository } from "../../repository/repository.ts";

const NEWLINE = 0x0a;

/** What a walk needs of a commit. Its IDs are valid only until the next read. */
export interface CommitLinks {
  readonly tree: Uint8Array;
  readonly parents: readonly Uint8Array[];
  readonly date: number;
  /** Whether it has parents that a shallow clone lacks. */
  readonly isCut: boolean;
}

/** Who wrote a commit, and when. */
export interface Authorship {
  readonly author: { readonly name: string; readonly email: string };
  readonly authorDate: Date;
  readonly commitDate: Date;
}

/** Reads commits from their objects, as replace refs, grafts and a shallow clone present them. */
export class CommitObjects {
  readonly store: ObjectStore;
  readonly replacements: Replacements;
  readonly isShallow: boolean;
  readonly #shallow: Set<string>;
  readonly #grafts: Map<string, string[]>;
  readonly #parser: CommitParser;

  constructor(repo: LocalRepository) {
    const shallow = repo.shallowCommits();
    this.store = repo.objects;
    this.replacements = new Replacements(repo);
    this.isShallow = shallow !== undefined;
    this.#shallow = new Set(shallow);
    this.#grafts = repo.grafts();
    this.#parser = new CommitParser(this.store.idLength);
  }

  /** Whether commits have the parents that they record, and so those that a graph lists. */
  get isUnaltered(): boolean {
    return !this.isShallow && this.#grafts.size === 0 && this.replacements.isEmpty;
  }

  /** Reads the tree, the parents and the date of a commit. */
  links(id: Uint8Array): CommitLinks {
    const parser = this.#parser;
    const { idLength } = parser;
    const source = this.replacements.apply(id);
    try {
      parser.parse(this.store.borrow(COMMIT, source));
    } catch (error) {
      throw this.store.locate(error, source);
    }

    const tree = parser.ids.subarray(0, idLength);
    const { date } = parser;
    const hex = this.isUnaltered ? "" : toHex(id);
    if (this.#shallow.has(hex)) return { tree, date, parents: [], isCut: parser.parentCount > 0 };

    const parents: Uint8Array[] = [];
    // The parser keeps the parents' IDs after that of the tree.
    for (let i = 1; i <= parser.parentCount; i++) {
      parents.push(parser.ids.subarray(i * idLength, (i + 1) * idLength));
    }
    return { tree, date, parents: this.#grafts.get(hex)?.map(fromHex) ?? parents, isCut: false };
  }

  /** Reads the author and the two dates of a commit. */
  authorship(id: Uint8Array): Authorship {
    const header = decodeHeader(this.store.borrow(COMMIT, this.replacements.apply(id)));
    const author = fieldOf(header, "author");
    const [, name = "", email = ""] = /^([^<]*)<([^>]*)>/.exec(author) ?? [];
    return {
      author: { name: name.trim(), email },
      authorDate: dateOf(author),
      commitDate: dateOf(fieldOf(header, "committer")),
    };
  }
}

/** Returns the part of a commit before its message as text, in the encoding that it names. */
function decodeHeader(commit: Uint8Array): string {
  const end = commit.findIndex((byte, at) => byte === NEWLINE && commit[at + 1] === NEWLINE);
  const bytes = end < 0 ? commit : commit.subarray(0, end);
  const header = decodeText(bytes);
  const encoding = fieldOf(header, "encoding");
  if (encoding === "" || /^utf/i.test(encoding)) return header;
  try {
    return new TextDecoder(encoding).decode(bytes);
  } catch {
    return header; // The encoding is unknown, so UTF-8 is the best guess.
  }
}

/** Returns the value of a header line, or "" if there is none. */
function fieldOf(header: string, key: string): string {
  return header.split("\n").find((line) => line.startsWith(`${key} `))?.slice(key.length + 1) ?? "";
}

/** Reads the date of an author or committer line. One that cannot be read counts as 1970. */
function dateOf(signature: string): Date {
  const seconds = parseInt(signature.slice(signature.lastIndexOf(">") + 1), 10);
  const date = new Date(1000 * seconds);
  return Number.isNaN(date.getTime()) ? new Date(0) : date;
}
