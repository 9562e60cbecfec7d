import { type HashAlgorithm, hashLength } from "../core/hash.ts";
import { listDirectory } from "../io/files.ts";
import { basename, join, resolve } from "../io/paths.ts";
import { requireRead } from "../io/permissions.ts";
import type { Layout } from "./discovery.ts";
import { FileRefs } from "./file_refs.ts";
import type { RefStorage } from "./format.ts";
import { isValidRefName, overlay, type RefBackend, type RefRecord } from "./ref_backend.ts";
import { ReftableStack } from "./reftable_stack.ts";

/** A ref and the object that it names. */
export interface Ref {
  readonly name: string;
  readonly id: string;
  /** What a tag leads to in the end, where the ref store records it. */
  readonly peeled?: string;
}

const MAX_SYMBOLIC_HOPS = 4;
const PER_WORKTREE = /^(?:[A-Z_-]+$|refs\/(?:bisect|worktree|rewritten)\/)/;
const OF_OTHER_WORKTREE = /^(?:main-worktree|worktrees\/([^/]+))\/(.*)$/;
/** These hold more than a ref can, so they are files under every kind of storage. */
const ALWAYS_FILES = ["FETCH_HEAD", "MERGE_HEAD"];

/** The refs as one worktree sees them. Every call sees their present state. */
export class RefStore {
  readonly #layout: Layout;
  readonly #idLength: number;
  readonly #kind: RefStorage["kind"];
  readonly #root: string;
  readonly #shared: RefBackend;
  readonly #own: RefBackend;
  readonly #warn: (message: string) => void;

  constructor(
    layout: Layout,
    { hash, refStorage }: { hash: HashAlgorithm; refStorage: RefStorage },
    warn: (message: string) => void,
  ) {
    const { gitDir, commonDir } = layout;
    this.#layout = layout;
    this.#idLength = hashLength(hash);
    this.#kind = refStorage.kind;
    this.#warn = warn;
    this.#root = resolve(commonDir, refStorage.path ?? ".");
    requireRead(this.#root);
    this.#shared = this.#open(this.#root);
    const ownDir = refStorage.path ? join(this.#root, "worktrees", basename(gitDir)) : gitDir;
    this.#own = gitDir === commonDir ? this.#shared : this.#open(ownDir);
  }

  /** The refs whose names start with a prefix, sorted by name. Broken ones are left out. */
  list(prefix = "refs/"): Ref[] {
    const refs: Ref[] = [];
    for (const record of this.#records(prefix)) {
      if (!record.name.startsWith("refs/") || !isValidRefName(record.name)) continue;
      const end = this.#follow(record);
      if (end === undefined || !namesObject(end)) continue;
      refs.push(end === record ? end : { ...end, name: record.name });
    }
    return refs;
  }

  /** The object that a full name such as `HEAD` or `refs/heads/main` leads to. */
  resolve(name: string): string | undefined {
    const end = this.#follow(this.#read(name));
    return end !== undefined && namesObject(end) ? end.id : undefined;
  }

  /** The full name of the branch that is checked out, even if it has no commit yet. */
  currentBranch(): string | undefined {
    const target = this.#read("HEAD")?.target;
    return target && (this.#follow(this.#read(target))?.name ?? target);
  }

  /** The names by which the other worktrees' `HEAD`s can be resolved. */
  otherHeads(): string[] {
    const { gitDir, commonDir } = this.#layout;
    const linked = listDirectory(join(commonDir, "worktrees"))
      .filter(({ name }) => join(commonDir, "worktrees", name) !== gitDir)
      .map(({ name }) => `worktrees/${name}/HEAD`);
    return gitDir === commonDir ? linked : ["main-worktree/HEAD", ...linked];
  }

  #records(prefix: string): RefRecord[] {
    if (this.#own === this.#shared) return this.#shared.list(prefix);
    return overlay(
      this.#shared.list(prefix).filter(({ name }) => !PER_WORKTREE.test(name)),
      this.#own.list(prefix).filter(({ name }) => PER_WORKTREE.test(name)),
    );
  }

  #follow(record: RefRecord | undefined): RefRecord | undefined {
    for (let hops = 0; record?.target !== undefined; hops++) {
      record = hops < MAX_SYMBOLIC_HOPS ? this.#read(record.target) : undefined;
    }
    return record;
  }

  #read(name: string): RefRecord | undefined {
    if (!isValidRefName(name)) return undefined;
    if (ALWAYS_FILES.includes(name)) return this.#open(this.#layout.gitDir, "files").read(name);
    const [, worktree, inner] = OF_OTHER_WORKTREE.exec(name) ?? [];
    if (inner === undefined) return (PER_WORKTREE.test(name) ? this.#own : this.#shared).read(name);
    if (worktree === undefined || !PER_WORKTREE.test(inner)) return this.#shared.read(inner);
    return this.#open(join(this.#root, "worktrees", worktree)).read(inner);
  }

  #open(directory: string, kind: RefStorage["kind"] = this.#kind): RefBackend {
    return kind === "reftable"
      ? new ReftableStack(directory, this.#idLength)
      : new FileRefs(directory, 2 * this.#idLength, this.#warn);
  }
}

function namesObject(record: RefRecord): record is Ref {
  return record.id !== undefined && !/^0+$/.test(record.id);
}
