// What the tasks of one run share: the lock, the rules for deleting, and the account.
import { failedWith, GitchunkError, LockError } from "../core/errors.ts";
import { isNotFound, statOf } from "../io/files.ts";
import { join } from "../io/paths.ts";
import type { Call } from "../repository/call.ts";
import { requireNoGc, requireNotPrecious, takeMaintenanceLock } from "../repository/maintenance.ts";
import type { LocalRepository } from "../repository/repository.ts";
import type { Task } from "../core/task.ts";
import type {
  MaintenanceNote,
  MaintenanceOptions,
  MaintenanceProblem,
  MaintenanceResult,
  MaintenanceStep,
  MaintenanceTaskName,
} from "./types.ts";

/** One run. It takes `maintenance.lock` before its first write, and holds it to its end. */
export class MaintenanceRun implements Disposable {
  readonly steps: MaintenanceStep[] = [];
  readonly notes: MaintenanceNote[] = [];
  readonly problems: MaintenanceProblem[] = [];
  /** The messages of the problems. */
  readonly reported = new Set<string>();
  readonly #lockFile: string;
  #lock: Disposable | undefined;

  constructor(readonly call: Call, readonly options: MaintenanceOptions) {
    this.#lockFile = join(call.objectDir, "maintenance.lock");
  }

  /** Throws a `LockError` if another run holds the lock. It writes nothing. */
  requireUnlocked(): void {
    const lockedAt = statOf(this.#lockFile)?.mtime;
    if (lockedAt) throw new LockError(this.#lockFile, Date.now() - lockedAt.getTime());
  }

  /** Takes the lock, unless this run has it already. */
  lock(): void {
    this.#lock ??= takeMaintenanceLock(this.call.repo, this.call.objectDir);
  }

  /** Tells whether an error says that another run holds the lock. */
  isLockedOut(error: unknown): error is LockError {
    return error instanceof LockError && error.file === this.#lockFile;
  }

  result(): MaintenanceResult {
    const { steps, notes, problems } = this;
    const savings = steps.map(({ bytesFreed = 0, bytesWritten = 0 }) => bytesFreed - bytesWritten);
    const bytesSaved = savings.reduce((sum, saved) => sum + saved, 0);
    return { ok: problems.length === 0, steps, notes, problems, bytesSaved };
  }

  [Symbol.dispose](): void {
    this.#lock?.[Symbol.dispose]();
  }
}

/** One task's view of its run. */
export class TaskContext {
  /** Stands in for the repository in calls of the library. */
  readonly call: Call;
  readonly repo: LocalRepository;
  readonly task: Task;
  readonly options: MaintenanceOptions;
  /** Whether the caller named the task, which then keeps to what Git's task of that name does. */
  readonly isNamed: boolean;
  readonly #run: MaintenanceRun;
  readonly #name: MaintenanceTaskName;

  constructor(run: MaintenanceRun, name: MaintenanceTaskName) {
    this.#run = run;
    this.#name = name;
    this.call = run.call;
    this.repo = run.call.repo;
    this.task = run.call.task;
    this.options = run.options;
    this.isNamed = run.options.tasks?.includes(name) ?? false;
  }

  /** Another task's view of the same run. */
  forTask(name: MaintenanceTaskName): TaskContext {
    return new TaskContext(this.#run, name);
  }

  /** The steps of the run so far. */
  get steps(): readonly MaintenanceStep[] {
    return this.#run.steps;
  }

  /** Takes `maintenance.lock` for the rest of the run. */
  lock(): void {
    this.#run.lock();
  }

  /** Tells whether copies of objects may be deleted now. If not, it notes why. */
  mayDelete(): boolean {
    const { repo } = this;
    try {
      requireNotPrecious(repo, repo.objectDir);
      requireNoGc(repo, repo.objectDir);
      return true;
    } catch (error) {
      this.standBack(error);
      return false;
    }
  }

  /** Notes an error that forbids deleting. Throws any other error again. */
  standBack(error: unknown): void {
    if (!failedWith(error, "locked", "precious-objects")) throw error;
    const reason = error instanceof LockError ? "gc-running" : "precious-objects";
    if (this.#run.notes.some((note) => note.reason === reason)) return;
    this.note(reason, (error as Error).message);
  }

  /** Enters something that was done in the account. */
  record(step: Omit<MaintenanceStep, "task">): void {
    this.#run.steps.push({ task: this.#name, ...step });
  }

  /** Enters something that was left out, once. */
  note(reason: MaintenanceNote["reason"], message: string): void {
    const { notes } = this.#run;
    if (notes.some((note) => note.message === message)) return;
    notes.push({ task: this.#name, reason, message });
  }

  /** Enters an error that concerns this task alone. Throws one again that must end the run. */
  reportError(error: unknown): void {
    const endsRun = this.#run.isLockedOut(error) || failedWith(error, "permission", "config-value");
    if (endsRun || !(error instanceof GitchunkError)) throw error;
    this.report(error);
  }

  /**
   * Does a part of the task without which the rest is still of use. If it fails, that is reported,
   * and the result is `undefined`. If a file has vanished, it throws, for the task to start again.
   */
  async attempt<T>(part: () => Promise<T>): Promise<T | undefined> {
    try {
      return await part();
    } catch (error) {
      if (isNotFound(error)) throw error;
      this.reportError(error);
    }
  }

  /** Enters damage, or a failure, once. */
  report({ code, message }: Pick<GitchunkError, "code" | "message">): void {
    if (this.#run.reported.has(message)) return;
    this.#run.reported.add(message);
    this.#run.problems.push({ task: this.#name, code, message });
  }
}
