import { fromHex, toHex } from "../../core/bytes.ts";
import { CommitParser } from "../../objects/commit.ts";
import { COMMIT } from "../../objects/object.ts";
import type { ObjectStore } from "../../objects/store.ts";
import { Replacements } from "../../repository/replacements.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import { decodeHeader, signatureOf } from "./commit_text.ts";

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

  /** Returns the bytes of a commit, lent until the next read. */
  content(id: Uint8Array): Uint8Array {
    return this.store.borrow(COMMIT, this.replacements.apply(id));
  }

  /** Reads the author and the two dates of a commit. */
  authorship(id: Uint8Array): Authorship {
    const header = decodeHeader(this.content(id));
    const { identity, date } = signatureOf(header, "author");
    return {
      author: identity,
      authorDate: date,
      commitDate: signatureOf(header, "committer").date,
    };
  }
}
