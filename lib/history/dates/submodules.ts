// Lets a listing go on into the submodules that are checked out, as if they were folders.
import { concatBytes, decodeText, toHex } from "../../core/bytes.ts";
import { failedWith } from "../../core/errors.ts";
import { realPathOf, statOf } from "../../io/files.ts";
import { join, sep } from "../../io/paths.ts";
import { requireRead } from "../../io/permissions.ts";
import { COMMIT } from "../../objects/object.ts";
import { MODE_GITLINK, MODE_TREE, SLASH } from "../../objects/tree.ts";
import { Call } from "../../repository/call.ts";
import { openLocalRepository } from "../../repository/open.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import { CommitObjects } from "../query/commit_objects.ts";
import { Commits } from "../query/commits.ts";
import type { Query } from "../query/query.ts";
import { type TreeEntry, Trees } from "../query/trees.ts";

/** A submodule that is checked out, and has the commit that is recorded for it. */
export interface Submodule {
  /** Its path from the top of the outermost repository. */
  readonly path: Uint8Array;
  /** The submodule that it is in, if any. */
  readonly outer: Submodule | undefined;
  /** A call on its repository, which ends with the query's. */
  readonly call: Call;
  readonly trees: Trees;
  /** The recorded commit, and that commit's tree. */
  readonly commit: Uint8Array;
  readonly tree: Uint8Array;
}

/** Where a tree is. */
interface Place {
  /** Its path from the top of the outermost repository, which is empty for the root. */
  readonly path: Uint8Array;
  readonly submodule: Submodule | undefined;
}

const TOP: Place = { path: new Uint8Array(0), submodule: undefined };

/** Reads trees in which each checked-out submodule is a folder with its recorded commit's files. */
export class TreesWithSubmodules extends Trees {
  /** The submodules that have been met, by path. Each comes after the one that it is in. */
  readonly submodules = new Map<string, Submodule>();
  /** Why each of the other submodules that are checked out cannot be entered, by path. */
  readonly obstacles = new Map<string, string>();
  readonly #call: Call;
  /** The place of each subtree, by the very array that `entries` gave as its ID. */
  readonly #places = new WeakMap<Uint8Array, Place>();

  constructor(query: Query) {
    super(query);
    this.#call = query.call;
  }

  override entries(id: Uint8Array, depth: number): TreeEntry[] {
    const folder = this.#places.get(id) ?? TOP;
    const entries = folder.submodule?.trees.entries(id, depth) ?? super.entries(id, depth);
    return entries.map((entry) => this.#present(entry, folder));
  }

  /** Notes where a folder is, and turns a submodule into one if it can be entered. */
  #present(entry: TreeEntry, folder: Place): TreeEntry {
    const { name, mode, id } = entry;
    if (mode !== MODE_TREE && mode !== MODE_GITLINK) return entry;
    const path = folder === TOP ? name : concatBytes([folder.path, Uint8Array.of(SLASH), name]);
    if (mode === MODE_TREE) {
      this.#places.set(id, { path, submodule: folder.submodule });
      return entry;
    }
    const submodule = this.submodules.get(decodeText(path)) ??
      this.#enter(path, id, folder.submodule);
    if (submodule === undefined) return entry;
    this.#places.set(submodule.tree, { path, submodule });
    return { name, mode: MODE_TREE, id: submodule.tree };
  }

  #enter(
    path: Uint8Array,
    commit: Uint8Array,
    outer: Submodule | undefined,
  ): Submodule | undefined {
    const name = decodeText(path);
    const repo = this.#open(name);
    if (repo === undefined) return undefined;
    if (repo.objects.idLength !== commit.length || repo.objects.typeOf(commit) !== COMMIT) {
      this.obstacles.set(name, `it lacks the commit ${toHex(commit)}; run "git submodule update"`);
      return undefined;
    }
    const objects = new CommitObjects(repo);
    const trees = new Trees({ repo, commits: new Commits(objects, undefined) });
    const call = this.#call.use(new Call(repo, this.#call.task));
    const submodule = {
      path,
      outer,
      call,
      trees,
      commit,
      tree: objects.links(commit).tree.slice(),
    };
    this.submodules.set(name, submodule);
    return submodule;
  }

  /** Opens the repository that is checked out at a path, if there is one. */
  #open(name: string): LocalRepository | undefined {
    const { workTree, warn } = this.#call.repo;
    if (workTree === undefined) return undefined;
    const folder = workTree + sep + name.replaceAll("/", sep);
    const gitDir = join(folder, ".git");
    requireRead(gitDir);
    // A name such as "..", or a symbolic link on the way, would lead to some other repository.
    if (statOf(gitDir) === undefined || realPathOf(folder) !== folder) return undefined;
    try {
      return this.#call.use(openLocalRepository(folder, { gitDir, onWarning: warn }));
    } catch (error) {
      if (!failedWith(error, "not-a-repository")) throw error;
      this.obstacles.set(name, (error as Error).message);
    }
  }
}
