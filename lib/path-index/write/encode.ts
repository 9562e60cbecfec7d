// Lays dated paths out as the chunks of a path index. The bytes depend on nothing but the answers.
import type { ChunkFileContent, RecordOf } from "../../chunk/mod.ts";
import { concatBytes, encodeText, toHex } from "../../core/bytes.ts";
import { mapInSteps, type Steps } from "../../core/steps.ts";
import type { ChangeRules } from "../../history/dates/options.ts";
import {
  encodeDate,
  type PathIndexFormat,
  UNCERTAIN_CREATION,
  UNCERTAIN_LAST_CHANGE,
} from "../format.ts";
import type { StoredAuthor, StoredCommit } from "../lookup.ts";
import type { DatedPath } from "./dated_paths.ts";

type Row<Id extends keyof PathIndexFormat["chunks"]> = RecordOf<PathIndexFormat["chunks"][Id]>;

/** What is indexed. */
export interface Snapshot extends ChangeRules {
  /** The IDs of the commit and of its tree. */
  readonly commit: string;
  readonly tree: string;
  /** The paths at the top of the tree. */
  readonly top: readonly DatedPath[];
}

/** A file's content, and what it counts. */
export interface Encoded {
  readonly content: ChunkFileContent<PathIndexFormat>;
  readonly paths: number;
  readonly uncertain: number;
}

/** Makes the header and the chunks of a file. */
export function* encodePathIndex({ commit, tree, top, follow, ignored }: Snapshot): Steps<Encoded> {
  // Breadth first, so that the entries of each folder are next to each other, and come after it.
  const paths = [...top];
  for (const { children } of paths) for (const child of children) paths.push(child);

  const names = new TextChunk();
  const commits = new CommitChunks();
  let nextChild = top.length;
  const rows = yield* mapInSteps(paths, ({ id, mode, name, children, lastChange, creation }) => {
    const firstChild = children.length > 0 ? nextChild : 0;
    nextChild += children.length;
    return {
      id: toHex(id),
      mode,
      flags: (lastChange.isUncertain ? UNCERTAIN_LAST_CHANGE : 0) |
        (creation.isUncertain ? UNCERTAIN_CREATION : 0),
      nameStart: names.add(name),
      nameLength: name.length,
      firstChild,
      childCount: children.length,
      lastChange: commits.rowOf(lastChange),
      creation: commits.rowOf(creation),
    };
  });

  const uncertainCount = rows.filter(({ flags }) => flags !== 0).length;
  const chunks = [
    { id: "ROOT", records: [{ commit, tree, childCount: top.length, uncertainCount }] },
    { id: "IGNR", records: [...ignored].sort().map((commit) => ({ commit })) },
    { id: "PATH", records: rows },
    { id: "NAME", data: names.bytes() },
    { id: "CMIT", records: commits.commits },
    { id: "AUTH", records: commits.authors },
    { id: "TEXT", data: commits.text.bytes() },
  ] as const;
  const content = { header: { follow: Number(follow) }, chunks };
  return { content, paths: rows.length, uncertain: uncertainCount };
}

/** A chunk of texts that lie back to back. */
class TextChunk {
  readonly #pieces: Uint8Array[] = [];
  #size = 0;

  /** Appends a text, and returns where it starts. */
  add(text: Uint8Array): number {
    this.#pieces.push(text);
    this.#size += text.length;
    return this.#size - text.length;
  }

  bytes(): Uint8Array {
    return concatBytes(this.#pieces);
  }
}

/** The commits and their authors, each once, in the order of their first use. */
class CommitChunks {
  readonly commits: Row<"CMIT">[] = [];
  readonly authors: Row<"AUTH">[] = [];
  readonly text = new TextChunk();
  readonly #commitRows = new Map<string, number>();
  readonly #authorRows = new Map<string, number>();

  rowOf({ commit, author, authorDate, commitDate }: StoredCommit): number {
    if (!this.#commitRows.has(commit)) {
      this.#commitRows.set(commit, this.commits.length);
      this.commits.push({
        commit,
        author: this.#authorRowOf(author),
        authorDate: encodeDate(authorDate),
        commitDate: encodeDate(commitDate),
      });
    }
    return this.#commitRows.get(commit)!;
  }

  #authorRowOf(author: StoredAuthor): number {
    const key = JSON.stringify([author.name, author.email]);
    if (!this.#authorRows.has(key)) {
      const name = encodeText(author.name);
      const email = encodeText(author.email);
      const start = this.text.add(concatBytes([name, email]));
      this.#authorRows.set(key, this.authors.length);
      this.authors.push({ start, nameLength: name.length, emailLength: email.length });
    }
    return this.#authorRows.get(key)!;
  }
}
