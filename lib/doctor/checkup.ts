import { CorruptFileError, GitchunkError } from "../core/errors.ts";
import { errorAt, type Finding, findingFromError } from "../core/finding.ts";
import { Task } from "../core/task.ts";
import { isNotFound } from "../io/files.ts";
import { faultOfIndexFile } from "../io/index_files.ts";
import { relative, sep } from "../io/paths.ts";
import type { LocalRepository } from "../repository/repository.ts";
import type { DiagnoseOptions, DoctorFinding } from "./diagnosis.ts";

/** The remedy for objects that are lost. */
export const REFETCH = "git fetch --refetch";

/** The remedy for refs and the list of shallow commits, which no command can make again. */
export const RESTORE = "# mend the file by hand, restore it from a backup, or clone again";

/** One run of the checks: what they work with, and what they have found. */
export class Checkup {
  readonly task: Task;
  readonly #findings = new Map<string, DoctorFinding>();
  /** The findings that rebuilding an index of the repository's own mends. */
  readonly repairable: DoctorFinding[] = [];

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
    const key = keyOf(finding), first = this.#findings.get(key);
    this.#findings.set(
      key,
      first ? { ...first, count: first.count + 1 } : { ...finding, subject, count: 1, remedy },
    );
  }

  /** Records a finding that rebuilding one of an object directory's indexes mends. */
  reportRepairable(subject: DoctorFinding["subject"], finding: Finding, objectDir: string): void {
    // What a deep check has found, a shallow one may not find again.
    const remedy = this.repairCommand(objectDir) + (this.options.deep ? " --deep" : "");
    const key = keyOf(finding), isNew = !this.#findings.has(key);
    this.report(subject, finding, remedy);
    if (isNew && objectDir === this.repo.objectDir) this.repairable.push(this.#findings.get(key)!);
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
    return `gitchunk${place} doctor --repair`;
  }
}

function keyOf({ code, file }: Finding): string {
  return `${code} ${file}`;
}

type Findings = readonly (Finding | undefined)[];

/** Runs a check of a file. If the file is damaged or unreadable, that is the finding. */
export async function findingsOf(
  file: string,
  check: () => Findings | Promise<Findings>,
): Promise<Finding[]> {
  try {
    return (await check()).filter((finding) => finding !== undefined);
  } catch (error) {
    if (error instanceof CorruptFileError) return [findingFromError(error)];
    const isOfFile = error instanceof GitchunkError && error.code !== "permission";
    if (!isOfFile || isNotFound(error)) throw error;
    if (error.code === "io") return [faultOfIndexFile(file, error)];
    return [
      errorAt({ file }, error.code === "missing-object" ? error.code : "unreadable", error.message),
    ];
  }
}
