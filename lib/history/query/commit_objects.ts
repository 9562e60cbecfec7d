import { decodeText, fromHex, toHex } from "../../core/bytes.ts";
import { CommitParser } from "../../objects/commit.ts";
import { COMMIT } from "../../objects/object.ts";
import type { ObjectStore } from "../../objects/store.ts";
import { Replacements } from "../../repository/replacements.ts";
import type { LocalRepository } from "../../repository/repository.ts";

/** What a walk needs of a commit. Its IDs are lent until the next read. */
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

  links(id: Uint8Array): CommitLinks {
    const parser = this.#parser;
    const { idLength } = parser;
    const source = this.replacements.apply(id);
    try {
      parser.parse(this.store.borrow(COMMIT, source));
    } catch (error) {
      throw this.store.locate(error, source);
    }
    const [tree, date] = [parser.ids.subarray(0, idLength), parser.date];
    const hex = this.isUnaltered ? "" : toHex(id);
    if (this.#shallow.has(hex)) return { tree, date, parents: [], isCut: parser.parentCount > 0 };
    const parents: Uint8Array[] = [];
    for (let slot = 1; slot <= parser.parentCount; slot++) {
      parents.push(parser.ids.subarray(slot * idLength, (slot + 1) * idLength));
    }
    return { tree, date, parents: this.#grafts.get(hex)?.map(fromHex) ?? parents, isCut: false };
  }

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

function decodeHeader(commit: Uint8Array): string {
  const end = commit.findIndex((byte, at) => byte === 10 && commit[at + 1] === 10);
  const bytes = end < 0 ? commit : commit.subarray(0, end);
  const header = decodeText(bytes);
  const encoding = fieldOf(header, "encoding");
  try {
    return encoding === "" || /^utf/i.test(encoding)
      ? header
      : new TextDecoder(encoding).decode(bytes);
  } catch {
    return header; // An encoding that nobody knows.
  }
}

function fieldOf(header: string, key: string): string {
  return header.split("\n").find((line) => line.startsWith(`${key} `))?.slice(key.length + 1) ?? "";
}

function dateOf(signature: string): Date {
  const seconds = parseInt(signature.slice(signature.lastIndexOf(">") + 1), 10);
  const date = new Date(1000 * seconds);
  return Number.isNaN(date.getTime()) ? new Date(0) : date;
}
