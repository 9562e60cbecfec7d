// One call of the library on a repository: its view of the files, its pacing, and what it has open.
import type { HashAlgorithm } from "../core/hash.ts";
import type { Task, TaskOptions } from "../core/task.ts";
import type { Repository } from "./handle.ts";
import type { LocalRepository, SharedOpener } from "./repository.ts";
import type { Lease } from "./shared.ts";

/** What a call needs of the handle that it was made on. */
export interface CallOwner extends Repository {
  /** Waits for a call's turn, and gives it the repository as it is then. */
  begin(options: TaskOptions, kind: "answer" | "iterator"): Promise<Call>;
  /** Starts a use of the repository as it is now. */
  currentView(): Lease<LocalRepository>;
}

/**
 * A call under way. Disposing of it releases all that it has used. It can also stand in for the
 * repository in other calls of the library, which then become part of it, with its view and its task.
 */
export class Call implements CallOwner {
  readonly gitDir: string;
  readonly commonDir: string;
  readonly workTree: string | undefined;
  readonly objectDir: string;
  readonly hash: HashAlgorithm;
  readonly #resources = new DisposableStack();

  /** `repo` is the view that the call keeps to its end. */
  constructor(readonly repo: LocalRepository, readonly task: Task) {
    this.gitDir = repo.gitDir;
    this.commonDir = repo.commonDir;
    this.workTree = repo.workTree;
    this.objectDir = repo.objectDir;
    this.hash = repo.hash;
  }

  /** Has a resource closed when the call ends, or when the repository is closed. */
  use<T extends Disposable>(resource: T): T {
    if (!this.#resources.disposed) return this.#resources.use(resource);
    resource[Symbol.dispose]();
    throw closedError(this);
  }

  /** Gives something that calls share, and keeps it open until this one ends. */
  share<T extends Disposable>(open: SharedOpener<T>): T {
    this.task.throwIfAborted();
    return this.use(this.repo.share(open)).value;
  }

  // deno-lint-ignore require-await
  async begin(): Promise<Call> {
    return this.use(new Call(this.currentView().value, this.task));
  }

  currentView(): Lease<LocalRepository> {
    this.task.throwIfAborted();
    // An earlier part of this call may have written packs or indexes.
    this.repo.refresh();
    return { value: this.repo, [Symbol.dispose](): void {} };
  }

  close(): void {
    this.#resources.dispose();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

/** The error for a call on a repository that is closed. */
export function closedError({ gitDir }: Pick<Repository, "gitDir">): TypeError {
  return new TypeError(`Cannot use the repository "${gitDir}": it is closed`);
}

/** Begins a call. Declare the result with `using`. */
export function beginCall(repository: Repository, options: TaskOptions = {}): Promise<Call> {
  return ownerOf(repository).begin(options, "answer");
}

/** Ends the call of an iterator that was dropped before its end. */
const droppedIterators = new FinalizationRegistry<Call>((call) => call[Symbol.dispose]());

/**
 * Begins a call that yields results. Its reader may make other calls in between, or never come back,
 * so it keeps no other call waiting, and it also ends when the result is collected as garbage.
 */
export async function beginIteration(
  repository: Repository,
  options: TaskOptions = {},
): Promise<Lease<Call>> {
  const call = await ownerOf(repository).begin(options, "iterator");
  const lease = {
    value: call,
    [Symbol.dispose](): void {
      droppedIterators.unregister(this);
      call[Symbol.dispose]();
    },
  };
  droppedIterators.register(lease, call, lease);
  return lease;
}

/** The repository as it is now, for work that is over before anything is awaited. */
export function internalsOf(repository: Repository): LocalRepository {
  using view = ownerOf(repository).currentView();
  return view.value;
}

function ownerOf(repository: Repository): CallOwner {
  if (typeof (repository as CallOwner | undefined)?.currentView === "function") {
    return repository as CallOwner;
  }
  throw new TypeError("Cannot use the repository: expected the awaited result of openRepository()");
}
