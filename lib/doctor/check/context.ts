import { type Code, hasCode } from "../../core/codes.ts";
import type { Finding } from "../../core/finding.ts";
import type { Task } from "../../core/task.ts";
import type { Call } from "../../repository/call.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import { indexFilesOf } from "../index_files.ts";
import { Shell } from "../remedies/shell.ts";
import { accessRemedy } from "../remedies/unreadable.ts";
import type { Coverage, DiagnoseOptions, DoctorFinding } from "./types.ts";

type Subject = DoctorFinding["subject"];

/** The remedy for refs and the list of shallow commits, which no command can make again. */
export const RESTORE = "# mend the file by hand, restore it from a backup, or clone again";

/** One run of the checks: what they work with, and what they have found. */
export class CheckContext {
  readonly repo: LocalRepository;
  readonly task: Task;
  readonly shell: Shell;
  /** Whether the history leads to an object that is missing or cannot be read. */
  hasLostHistory = false;
  readonly #findings = new Map<string, DoctorFinding>();
  readonly #repairable = new Set<string>();

  constructor(readonly call: Call, readonly options: DiagnoseOptions) {
    this.repo = call.repo;
    this.task = call.task;
    this.shell = new Shell(call.repo);
  }

  /** The findings, damage first and then advice. */
  get findings(): DoctorFinding[] {
    const order = ({ severity }: Finding) => severity === "error" ? 0 : 1;
    return [...this.#findings.values()].sort((a, b) => order(a) - order(b));
  }

  /** The findings that rebuilding an index of the repository's own mends. */
  get repairable(): DoctorFinding[] {
    return this.findings.filter((finding) => this.#repairable.has(keyOf(finding)));
  }

  /**
   * Records a finding, or counts it if its file already has one of its code. A file that the system
   * refuses to read may be sound, so it gets the remedy for that.
   */
  report(subject: Subject, finding: Finding & { age?: number }, remedy: string): void {
    const key = keyOf(finding);
    const first = this.#findings.get(key);
    if (first !== undefined) {
      this.#findings.set(key, { ...first, count: first.count + 1 });
      return;
    }
    const access = hasCode(finding, "unreadable") ? accessRemedy(this, finding) : undefined;
    this.#findings.set(key, { ...finding, subject, count: 1, remedy: access ?? remedy });
  }

  /** Records a finding that rebuilding one of an object directory's indexes mends. */
  reportRepairable(subject: Subject, finding: Finding, objectDir: string): void {
    const isNew = !this.#findings.has(keyOf(finding));
    if (isNew && objectDir === this.repo.objectDir) this.#repairable.add(keyOf(finding));
    this.report(subject, finding, isNew ? this.repairCommand(subject, objectDir, finding) : "");
  }

  /** Takes back the findings that another one turns out to explain. */
  withdraw(isExplained: (finding: DoctorFinding) => boolean): void {
    for (const finding of this.findings.filter(isExplained)) this.#findings.delete(keyOf(finding));
  }

  /** Tells whether damage was found in a subject. */
  isDamaged(subject: Subject): boolean {
    return this.findings.some((it) => it.subject === subject && it.severity === "error");
  }

  /** Tells whether there is a finding with a code. */
  has(code: Code): boolean {
    return this.findings.some((finding) => finding.code === code);
  }

  /**
   * Returns the command that repairs an index of an object directory. An alternate's index is its
   * owner's to repair. Without an owner there are no refs to build it from, so it is removed.
   */
  repairCommand(subject: Subject, objectDir: string, finding?: Finding): string {
    // What a deep check has found, an ordinary one may not find again.
    const args = `doctor --repair${this.options.deep ? " --deep" : ""}`;
    const command = this.shell.gitchunkFor(objectDir, args);
    if (command !== undefined) return command;
    const files = subject === "commit-graph" || subject === "multi-pack-index"
      ? indexFilesOf(subject, objectDir)
      : [finding!.file];
    return `rm -f ${this.shell.path(...files)}`;
  }
}

function keyOf({ code, file }: Finding): string {
  return `${code} ${file}`;
}

const NOTHING = { covered: 0, total: 0 };

/** The coverage of a repository that is too damaged to be measured. */
export const NO_COVERAGE: Coverage = {
  filters: NOTHING,
  packs: NOTHING,
  packedObjects: NOTHING,
  looseObjects: 0,
};
