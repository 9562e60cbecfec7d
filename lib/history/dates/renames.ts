// Gives renamed files the names that they had in a parent commit.
import type { Steps } from "../../core/steps.ts";
import type { Task } from "../../core/task.ts";
import { decodeExactly } from "../../core/text.ts";
import { FileChanges } from "../paths/file_changes.ts";
import { byName } from "../paths/path_tree.ts";
import { findRenames } from "../paths/renames.ts";
import { PathScope } from "../paths/scope.ts";
import type { TreePair, Trees } from "../query/trees.ts";
import { forEachMember, type Member, type PathSet, pathSetOf, unite } from "./path_set.ts";
import { isAdded, type Splitter } from "./splitter.ts";

/** Whether a rename counts only if it leaves the file's mode the same. */
export type Modes = "same" | "any";

/** Where a renamed file comes from. */
interface Source {
  readonly path: Uint8Array;
  readonly hasSameMode: boolean;
}

/** A set of paths in two parts. */
interface Split {
  readonly renamed: PathSet;
  readonly others: PathSet;
}

/** The exact renames between two trees. They are looked for only when a path needs them. */
export class Renames {
  readonly #trees: Trees;
  readonly #splitter: Splitter;
  readonly #pair: TreePair;
  readonly #task: Task;
  /** The source of each renamed file, by its new path. */
  #sources: Map<string, Source> | undefined;

  constructor(trees: Trees, splitter: Splitter, pair: TreePair, task: Task) {
    this.#trees = trees;
    this.#splitter = splitter;
    this.#pair = pair;
    this.#task = task;
  }

  /** Splits a set, which it uses up, into the renamed files under their old names, and the others. */
  async undo(paths: PathSet, modes: Modes): Promise<Split> {
    const added = this.#splitter.take(paths, this.#pair, isAdded);
    if (added.length === 0) return { renamed: [], others: paths };
    this.#sources ??= await this.#findSources();
    const { renamed, others } = await this.#task.run(splitByRename(added, this.#sources, modes));
    return { renamed, others: unite(paths, others) };
  }

  async #findSources(): Promise<Map<string, Source>> {
    const everything = PathScope.atTop(undefined);
    const changes = await new FileChanges(this.#trees, true).list(
      this.#pair,
      everything,
      this.#task,
    );
    const deleted = changes.filter(({ after }) => !after).map(({ before }) => before!);
    const added = changes.filter(({ before }) => !before).map(({ after }) => after!);
    const sources = new Map<string, Source>();
    for (const [file, { path, mode }] of findRenames(deleted, added)) {
      sources.set(decodeExactly(file.path), { path, hasSameMode: mode === file.mode });
    }
    return sources;
  }
}

/** Splits a set of added paths into the renamed files under their old names, and the others. */
function* splitByRename(
  added: PathSet,
  sources: ReadonlyMap<string, Source>,
  modes: Modes,
): Steps<Split> {
  const renamed: Member[] = [];
  const others: Member[] = [];
  yield* forEachMember(added, ({ path, origins }) => {
    const source = sources.get(decodeExactly(path));
    const counts = source !== undefined && (source.hasSameMode || modes === "any");
    if (counts) renamed.push({ path: source.path, origins });
    else others.push({ path, origins });
  });
  return { renamed: yield* pathSetOf(renamed.sort(byPath)), others: yield* pathSetOf(others) };
}

function byPath(a: { path: Uint8Array }, b: { path: Uint8Array }): number {
  return byName({ name: a.path }, { name: b.path });
}
