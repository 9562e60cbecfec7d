// Lists the entries in which two trees differ, in the order in which Git prints them.
import { concatBytes } from "../../core/bytes.ts";
import type { Task } from "../../core/task.ts";
import { MODE_TREE, SLASH, type TreeCursor } from "../../objects/tree.ts";
import type { TreePair, Trees } from "../query/trees.ts";
import type { RenameCandidate } from "./renames.ts";
import { pairKey, RepetitionLimit } from "./repetition.ts";
import type { PathScope } from "./scope.ts";

/** An entry of one of the two trees, with its whole path. */
export type FileVersion = RenameCandidate;

/** A difference between two trees. An added entry has no `before`, and a deleted one no `after`. */
export interface FileChange {
  readonly before: FileVersion | undefined;
  readonly after: FileVersion | undefined;
}

/** What an entry of a tree holds. */
type Content = Omit<FileVersion, "path">;

/** A name whose entries differ within one folder. It is a tree on both sides or on neither. */
interface Difference {
  readonly name: Uint8Array;
  readonly before: Content | undefined;
  readonly after: Content | undefined;
}

/** A folder on the way down to the entry that is being listed. */
interface Visit {
  /** Its name and a slash, or nothing for the root. */
  readonly prefix: Uint8Array;
  readonly scope: PathScope;
  /** Is the same for visits that find the same changes, if there can be others. */
  readonly key: string | undefined;
  /** The differences that are still to be listed. */
  readonly differences: Iterator<Difference, undefined>;
  /** How many changes had been found when it began. */
  readonly changesBefore: number;
}

/** One comparison of two trees. It keeps its own stack, as trees may nest deeper than calls can. */
export class FileChanges {
  readonly #trees: Trees;
  /** Whether it descends into folders. If not, a folder that differs is a change itself. */
  readonly #isRecursive: boolean;
  readonly #changes: FileChange[] = [];
  readonly #stack: Visit[] = [];
  readonly #limit = new RepetitionLimit();
  /** The keys of the visits that found nothing, which need not be made again. */
  readonly #fruitless = new Set<string | undefined>();

  constructor(trees: Trees, isRecursive: boolean) {
    this.#trees = trees;
    this.#isRecursive = isRecursive;
  }

  /** Lists the changes that a scope selects. It may be called once. */
  async list(pair: TreePair, scope: PathScope, task: Task): Promise<FileChange[]> {
    this.#enter(new Uint8Array(0), pair, scope);
    while (this.#stack.length > 0) {
      if (task.tick()) await task.pause();
      const visit = this.#stack.at(-1)!;
      const difference = visit.differences.next().value;
      if (difference === undefined) this.#leave(visit);
      else this.#listDifference(difference, visit.scope);
    }
    return this.#changes;
  }

  /** Begins the visit of a folder, unless it is known to hold no change. */
  #enter(prefix: Uint8Array, pair: TreePair, scope: PathScope): void {
    const scopeKey = scope.key;
    const key = scopeKey === undefined ? undefined : `${pairKey(pair)} ${scopeKey}`;
    if (scope.isEmpty || this.#fruitless.has(key)) return;

    const differences: Difference[] = [];
    this.#trees.compare(pair, this.#stack.length, ({ before, after, hasBefore, hasAfter }) => {
      differences.push({
        name: (hasAfter ? after : before).name().slice(),
        before: hasBefore ? contentOf(before) : undefined,
        after: hasAfter ? contentOf(after) : undefined,
      });
      return false;
    });
    this.#limit.count(pair, differences.length);
    const changesBefore = this.#changes.length;
    this.#stack.push({ prefix, scope, key, differences: differences.values(), changesBefore });
  }

  #leave({ key, changesBefore }: Visit): void {
    this.#stack.pop();
    if (key !== undefined && changesBefore === this.#changes.length) this.#fruitless.add(key);
  }

  /** Descends into a folder, or records a change if it is selected. */
  #listDifference({ name, before, after }: Difference, scope: PathScope): void {
    if (this.#isRecursive && (after ?? before)!.mode === MODE_TREE) {
      const prefix = concatBytes([name, Uint8Array.of(SLASH)]);
      return this.#enter(prefix, { before: before?.id, after: after?.id }, scope.enter(name));
    }
    // Each side is selected on its own: "a/" selects a submodule, but not a file in its place.
    const isSelected = (side: Content | undefined): side is Content =>
      side !== undefined && scope.selects(name, side.mode);
    const hasBefore = isSelected(before);
    const hasAfter = isSelected(after);
    if (!hasBefore && !hasAfter) return;
    const path = concatBytes([...this.#stack.map(({ prefix }) => prefix), name]);
    this.#changes.push({
      before: hasBefore ? { ...before, path } : undefined,
      after: hasAfter ? { ...after, path } : undefined,
    });
  }
}

function contentOf({ mode, bytes, idAt, end }: TreeCursor): Content {
  return { mode, id: bytes.slice(idAt, end) };
}
