// Lists and resolves refs, whichever backend stores them and whichever worktree they belong to.
import { encodeText, fromHex } from "../../core/bytes.ts";
import { type HashAlgorithm, hashLength } from "../../core/hash.ts";
import { runAtOnce, type Steps } from "../../core/steps.ts";
import { listDirectory } from "../../io/files.ts";
import { basename, join, resolve } from "../../io/paths.ts";
import { requireRead } from "../../io/permissions.ts";
import type { RepositoryPaths } from "../discovery.ts";
import type { RefStorage } from "../format.ts";
import {
  isValidRefName,
  listRecords,
  type RecordVisitor,
  type RefBackend,
  type RefRecord,
  type StoredRef,
  withReadableName,
} from "./backend.ts";
import { FileRefs } from "./files.ts";
import { scanOverlaid } from "./overlay.ts";
import { RefCursor } from "./cursor.ts";
import { ReftableStack } from "./reftable_stack.ts";

/** A ref and the object that it names. */
export interface Ref {
  readonly name: string;
  readonly id: string;
  /** The object that a tag peels to, where the backend records it. */
  readonly peeled?: string;
}

/**
 * A ref as a scan meets it. It and its IDs are valid only during the visit, and its name may cost a
 * string to ask for.
 */
export interface ScannedRef {
  readonly name: string;
  readonly id: Uint8Array;
  readonly peeled: Uint8Array | undefined;
}

/** A ref that is stored, but gives no ID. A symbolic ref to one that does not exist is not broken. */
export interface BrokenRef {
  readonly name: string;
  /** The file that holds it: its own, `packed-refs` or a reftable. */
  readonly file: string;
  /** The cause, such as "its file is empty". */
  readonly reason: string;
  /** The ref that it points to, if it is symbolic. */
  readonly target?: string;
  /**
   * Whether Git's listings skip it, as they do a symbolic ref, a special file, an unreadable folder
   * or a garbled `HEAD`.
   */
  readonly isSkippedByGit: boolean;
}

const MAX_SYMBOLIC_HOPS = 4;
/** The refs that each worktree has for itself. */
const PER_WORKTREE = /^(?:[A-Z_-]+$|refs\/(?:bisect|worktree|rewritten)\/)/;
const PER_WORKTREE_FOLDERS = ["refs/bisect/", "refs/worktree/", "refs/rewritten/"].map(encodeText);
/** A name that reaches into another worktree. Captures the worktree and the name there. */
const OF_OTHER_WORKTREE = /^(?:main-worktree|worktrees\/([^/]+))\/(.*)$/;
/** The refs that are files under every backend, because they hold more than an ID. */
const ALWAYS_FILES = ["FETCH_HEAD", "MERGE_HEAD"];

/** The refs as one worktree sees them. Every call sees their present state. */
export class RefStore {
  readonly #paths: RepositoryPaths;
  readonly #idLength: number;
  readonly #kind: RefStorage["kind"];
  /** The folder of the shared refs. */
  readonly #root: string;
  readonly #shared: RefBackend;
  /** The refs of this worktree alone. In the main worktree, this is `#shared`. */
  readonly #own: RefBackend;
  readonly #warn: (message: string) => void;

  constructor(
    paths: RepositoryPaths,
    { hash, refStorage }: { hash: HashAlgorithm; refStorage: RefStorage },
    warn: (message: string) => void,
  ) {
    const { gitDir, commonDir } = paths;
    this.#paths = paths;
    this.#idLength = hashLength(hash);
    this.#kind = refStorage.kind;
    this.#warn = warn;
    this.#root = resolve(commonDir, refStorage.path ?? ".");
    requireRead(this.#root);
    this.#shared = this.#open(this.#root);
    const ownDir = refStorage.path ? join(this.#root, "worktrees", basename(gitDir)) : gitDir;
    this.#own = gitDir === commonDir ? this.#shared : this.#open(ownDir);
  }

  /**
   * Lists the refs whose names start with a prefix, sorted by name. Broken ones go to `onBroken`
   * instead, and symbolic ones whose target does not exist go to `onDangling`.
   */
  *listInSteps(
    prefix = "refs/",
    onBroken?: (ref: BrokenRef) => void,
    onDangling?: (name: string, target: string) => void,
  ): Steps<Ref[]> {
    const refs: Ref[] = [];
    yield* this.visitSound(
      prefix,
      (ref) => {
        refs.push(ref instanceof RefCursor ? ref.toRef() : ref);
      },
      onBroken,
      onDangling,
    );
    return refs;
  }

  /** Visits the refs that `listInSteps` lists, and makes no string or object for most. */
  scan(
    prefix: string,
    visit: (ref: ScannedRef) => void,
    onBroken?: (ref: BrokenRef) => void,
    onDangling?: (name: string, target: string) => void,
  ): Steps<void> {
    return this.visitSound(
      prefix,
      (ref) => {
        visit(ref instanceof RefCursor ? ref : asScanned(ref));
      },
      onBroken,
      onDangling,
    );
  }

  /** Does all of `listInSteps` at once, for a prefix that few refs have. */
  list(...selection: Parameters<RefStore["listInSteps"]>): Ref[] {
    return runAtOnce(this.listInSteps(...selection));
  }

  /**
   * Lists the broken refs whose names start with a prefix. With no prefix, it looks at `HEAD`, at
   * the refs under `refs/`, and at those of each other worktree, such as `worktrees/<name>/HEAD`.
   */
  *listBrokenInSteps(prefix = ""): Steps<BrokenRef[]> {
    const heads = ["HEAD", ...this.otherHeads()];
    const broken = heads.filter((name) => name.startsWith(prefix))
      .flatMap((name) => this.brokenRef(name) ?? []);
    yield* this.scan(prefix || "refs/", () => {}, (ref) => broken.push(ref));

    for (const head of this.otherHeads()) {
      const worktree = head.slice(0, -"HEAD".length);
      if (!worktree.startsWith(prefix) && !prefix.startsWith(worktree)) continue;
      yield* this.#locate(head).backend.scan("refs/", (stored) => {
        if (stored instanceof RefCursor || !isPerWorktree(stored)) return;
        const record = withReadableName(stored);
        const name = worktree + record.name;
        const ref = name.startsWith(prefix) ? this.#asBroken(name, record) : undefined;
        if (ref !== undefined) broken.push(ref);
      });
    }
    return broken;
  }

  /** Does all of `listBrokenInSteps` at once. */
  listBroken(prefix = ""): BrokenRef[] {
    return runAtOnce(this.listBrokenInSteps(prefix));
  }

  /** Returns the name of a ref that is out of order in a `packed-refs` that says it is sorted. */
  *findMisplaced(): Steps<string | undefined> {
    return yield* this.#shared.findMisplaced?.() ?? [];
  }

  /** Says what is wrong with the ref of a full name, if it exists and is broken. */
  brokenRef(name: string): BrokenRef | undefined {
    const record = this.#read(name);
    return record && this.#asBroken(name, record);
  }

  /** Tells whether anything is stored under a full name, be it sound or broken. */
  has(name: string): boolean {
    return this.#read(name) !== undefined;
  }

  /** Returns the ID that a full name such as `HEAD` or `refs/heads/main` leads to. */
  resolve(name: string): string | undefined {
    const end = this.#follow(this.#read(name));
    return end !== undefined && namesObject(end) ? end.id : undefined;
  }

  /** Returns the name that a symbolic ref points to. */
  symbolicTarget(name: string): string | undefined {
    return this.#read(name)?.target;
  }

  /** Returns the full name of the branch that is checked out, even if it has no commit yet. */
  currentBranch(): string | undefined {
    const target = this.#read("HEAD")?.target;
    return target && (this.#follow(this.#read(target))?.name ?? target);
  }

  /** Lists the names by which the other worktrees' `HEAD`s can be resolved. */
  otherHeads(): string[] {
    const { gitDir, commonDir } = this.#paths;
    const linked = listDirectory(join(commonDir, "worktrees"))
      .filter(({ name }) => join(commonDir, "worktrees", name) !== gitDir)
      .map(({ name }) => `worktrees/${name}/HEAD`);
    return gitDir === commonDir ? linked : ["main-worktree/HEAD", ...linked];
  }

  /** Visits the sound refs under a prefix, and passes the others to their handlers. */
  protected visitSound(
    prefix: string,
    visit: (ref: Ref | RefCursor) => void,
    onBroken?: (ref: BrokenRef) => void,
    onDangling?: (name: string, target: string) => void,
  ): Steps<void> {
    const isUnderRefs = prefix.startsWith("refs/");
    return this.#scanRecords(prefix, (stored) => {
      if (stored instanceof RefCursor) {
        if (isUnderRefs || stored.name.startsWith("refs/")) visit(stored);
        return;
      }
      const record = withReadableName(stored);
      if (!record.name.startsWith("refs/") && record.fault === undefined) return;
      const end = isValidRefName(record.name) ? this.#follow(record) : undefined;
      if (end !== undefined && namesObject(end)) {
        return visit(end === record ? end : { ...end, name: record.name });
      }
      const broken = this.#asBroken(record.name, record);
      if (broken !== undefined) onBroken?.(broken);
      else onDangling?.(record.name, record.target!);
    });
  }

  /** Visits the shared records together with this worktree's own. */
  *#scanRecords(prefix: string, visit: RecordVisitor): Steps<void> {
    if (this.#own === this.#shared) return yield* this.#shared.scan(prefix, visit);
    const own = (yield* listRecords(this.#own, prefix)).filter(isPerWorktree);
    const scanShared = (visit: RecordVisitor) =>
      this.#shared.scan(prefix, (record) => {
        if (!isPerWorktree(record)) visit(record);
      });
    yield* scanOverlaid(own, scanShared, visit);
  }

  /** Follows symbolic refs to the last record. Returns `undefined` if there is no such record. */
  #follow(record: RefRecord | undefined): RefRecord | undefined {
    for (let hops = 0; record?.target !== undefined; hops++) {
      record = hops < MAX_SYMBOLIC_HOPS ? this.#read(record.target) : undefined;
    }
    return record;
  }

  /** Describes a record as a broken ref, or returns `undefined` if it is not broken. */
  #asBroken(name: string, record: RefRecord): BrokenRef | undefined {
    const reason = this.#faultOf(record);
    if (reason === undefined) return undefined;
    const { backend, storedName } = this.#locate(name);
    const { target } = record;
    const isSkippedByGit = isSkippedInListings(record);
    const broken = { name, file: backend.fileOf(storedName), reason, isSkippedByGit };
    return target === undefined ? broken : { ...broken, target };
  }

  /** Says why a record is broken, if it is, following symbolic refs. */
  #faultOf(start: RefRecord): string | undefined {
    if (start.fault !== undefined) return start.fault;
    if (!isValidRefName(start.name)) return "its name is not one that Git allows";

    const passed: string[] = [];
    let record: RefRecord | undefined = start;
    while (record?.target !== undefined) {
      const { name, target }: RefRecord = record;
      passed.push(name);
      if (passed.includes(target)) return `its symbolic refs form a cycle at ${target}`;
      if (!isValidRefName(target)) return `it points to "${target}", which is no name for a ref`;
      if (passed.length > MAX_SYMBOLIC_HOPS) {
        return `its symbolic refs go on for more than ${MAX_SYMBOLIC_HOPS} hops`;
      }
      record = this.#read(target);
    }

    if (record === undefined || namesObject(record)) return undefined;
    const fault = record.fault ?? "its object ID is all zeros";
    return record === start ? fault : `it points to ${record.name}, which is broken: ${fault}`;
  }

  #read(name: string): RefRecord | undefined {
    if (!isValidRefName(name)) return undefined;
    const { backend, storedName } = this.#locate(name);
    return backend.read(storedName);
  }

  /** Finds the backend that stores a ref, and the name that it has there. */
  #locate(name: string): { backend: RefBackend; storedName: string } {
    if (ALWAYS_FILES.includes(name)) {
      return { backend: this.#open(this.#paths.gitDir, "files"), storedName: name };
    }
    const [, worktree, inner] = OF_OTHER_WORKTREE.exec(name) ?? [];
    if (inner === undefined) {
      return { backend: PER_WORKTREE.test(name) ? this.#own : this.#shared, storedName: name };
    }
    if (worktree === undefined || !PER_WORKTREE.test(inner)) {
      return { backend: this.#shared, storedName: inner };
    }
    return { backend: this.#open(join(this.#root, "worktrees", worktree)), storedName: inner };
  }

  #open(directory: string, kind: RefStorage["kind"] = this.#kind): RefBackend {
    return kind === "reftable"
      ? new ReftableStack(directory, this.#idLength)
      : new FileRefs(directory, this.#idLength, this.#warn);
  }
}

/** Gives a ref in the form that a scan does. */
export function asScanned({ name, id, peeled }: Ref): ScannedRef {
  return { name, id: fromHex(id), peeled: peeled === undefined ? undefined : fromHex(peeled) };
}

/** Tells whether a listed record is one that each worktree has for itself. */
function isPerWorktree(record: StoredRef): boolean {
  if (!(record instanceof RefCursor)) return PER_WORKTREE.test(record.name);
  return PER_WORKTREE_FOLDERS.some((folder) => record.startsWith(folder));
}

/** Tells whether Git's listings pass over a broken record instead of failing on it. */
function isSkippedInListings({ name, id, target, isSkippedByGit }: RefRecord): boolean {
  if (name === "HEAD") return id === undefined;
  return isSkippedByGit ?? (target !== undefined && isValidRefName(name));
}

/** Tells whether a record has an ID other than the null ID. */
function namesObject(record: RefRecord): record is Ref {
  return record.id !== undefined && !/^0+$/.test(record.id);
}
