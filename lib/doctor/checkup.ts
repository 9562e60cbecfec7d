import { CorruptFileError, GitchunkError } from "../core/errors.ts";
import { errorAt, type Finding, findingFromError } from "../core/finding.ts";
import { Task } from "../core/task.ts";
import { isNotFound } from "../io/files.ts";
import { relative, sep } from "../io/paths.ts";
import type { LocalRepository } from "../repository/repository.ts";
import type { DiagnoseOptions, DoctorFinding } from "./diagnosis.ts";

/** The remedy for all that can be rebuilt from the objects. */
export const REPAIR = "gitchunk doctor --repair";

/** The remedy for objects that are lost. */
export const REFETCH = "git fetch --refetch";

/** One run of the checks: what they work with, and what they have found. */
export class Checkup {
  readonly task: Task;
  readonly #findings = new Map<string, DoctorFinding>();

  constructor(readonly repo: LocalRepository, readonly options: DiagnoseOptions) {
    this.task = new Task(options);
  }

  /** Damage first, then advice. */
  get findings(): DoctorFinding[] {
    const rank = ({ severity }: Finding) => severity === "error" ? 0 : 1;
    return [...this.#findings.values()].sort((a, b) => rank(a) - rank(b));
  }

  /** Records a finding, or counts it if its file already has one of its code. */
  report(
    subject: DoctorFinding["subject"],
    finding: Finding & { age?: number },
    remedy: string,
  ): void {
    const key = `${finding.code} ${finding.file}`, first = this.#findings.get(key);
    this.#findings.set(
      key,
      first ? { ...first, count: first.count + 1 } : { ...finding, subject, count: 1, remedy },
    );
  }

  /** Tells whether damage was found in a subject. */
  isDamaged(subject: DoctorFinding["subject"]): boolean {
    return this.findings.some((it) => it.subject === subject && it.severity === "error");
  }

  /** Spells a path for a shell in the folder that the repository was opened from. */
  shellPath(path: string): string {
    const short = relative(this.repo.cwd, path) || ".";
    const word = short.startsWith(`..${sep}`) || short.startsWith("-") ? path : short;
    return /^[\w./+@:=,-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
  }

  /** The command that repairs an object directory's indexes. An alternate's are its owner's job. */
  repairCommand(objectDir: string): string {
    const place = objectDir === this.repo.objectDir ? "" : ` -C ${this.shellPath(objectDir)}`;
    // What a deep check has found, a shallow one may not find again.
    return `gitchunk${place} doctor --repair${this.options.deep ? " --deep" : ""}`;
  }
}

/** Runs a check of a file. If the file is damaged or unreadable, that is the finding. */
export async function findingsOf(
  file: string,
  check: () => Promise<readonly (Finding | undefined)[]>,
): Promise<Finding[]> {
  try {
    return (await check()).filter((finding) => finding !== undefined);
  } catch (error) {
    if (error instanceof CorruptFileError) return [findingFromError(error)];
    const isOfFile = error instanceof GitchunkError && error.code !== "permission";
    if (!isOfFile || isNotFound(error)) throw error;
    return [
      errorAt({ file }, error.code === "missing-object" ? error.code : "unreadable", error.message),
    ];
  }
}
