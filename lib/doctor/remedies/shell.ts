// Spells commands that act on the checked repository, from the folder that this process runs in.
import { GitchunkError } from "../../core/errors.ts";
import { realPathOf, statOf } from "../../io/files.ts";
import { dirname, isAbsolute, join, relative, resolve, withSlashes } from "../../io/paths.ts";
import { canRead, canReadEnv, grantedEnv } from "../../io/permissions.ts";
import { findRepository } from "../../repository/discovery.ts";
import { canonicalPath, PATH_LIST_SEPARATOR } from "../../repository/environment.ts";
import type { LocalRepository } from "../../repository/repository.ts";

/** The variables that move a part of a repository. They may have been set for one command alone. */
const PLACING_VARIABLES = [
  "GIT_COMMON_DIR",
  "GIT_OBJECT_DIRECTORY",
  "GIT_ALTERNATE_OBJECT_DIRECTORIES",
  "GIT_SHALLOW_FILE",
  "GIT_GRAFT_FILE",
];

/** Spells commands for a POSIX shell. They name the repository unless a plain one would find it. */
export class Shell {
  readonly #repo: LocalRepository;
  readonly #variables = PLACING_VARIABLES.filter((name) => grantedEnv(name));
  /** Whether a command that is run here finds the repository without being told where it is. */
  readonly #isFoundFromHere: boolean;

  constructor(repo: LocalRepository) {
    this.#repo = repo;
    this.#isFoundFromHere = this.#variables.length === 0 && isFoundFromHere(repo);
  }

  /** Spells paths as words of a command. */
  path(...paths: string[]): string {
    return paths.map((path) => {
      const short = relative(this.#repo.cwd, path);
      return quote(withSlashes(this.#isFoundFromHere && /^(?!\.\.|-)./.test(short) ? short : path));
    }).join(" ");
  }

  /** Spells a gitchunk command. */
  gitchunk(args: string): string {
    const place = this.#isFoundFromHere ? "" : ` --git-dir ${this.path(this.#repo.gitDir)}`;
    return `${this.#assignments()}gitchunk${place} ${args}`;
  }

  /** Spells a Git command. It starts in the work tree, where a remote's relative URL does. */
  git(args: string): string {
    const { gitDir, workTree, cwd } = this.#repo;
    const top = workTree === undefined || workTree === cwd ? this.#top() : workTree;
    const isPlain = this.#isFoundFromHere && top === cwd && canReadEnv("GIT_DIR");
    const place = ` -C ${quote(withSlashes(top))} --git-dir ${quote(withSlashes(gitDir))}`;
    return `${this.#assignments()}git${isPlain ? "" : place} ${args}`;
  }

  /** Spells a path as an argument of {@linkcode git}, which may start in another folder. */
  gitPath(path: string): string {
    return quote(withSlashes(path));
  }

  /** Spells a gitchunk command for the repository that owns an object directory, if one does. */
  gitchunkFor(objectDir: string, args: string): string | undefined {
    if (objectDir === this.#repo.objectDir) return this.gitchunk(args);
    const owner = dirname(objectDir);
    // Where we may not look, the usual name is the best evidence.
    const isOwner = canRead(owner)
      ? statOf(join(owner, "HEAD")) && realPathOf(join(owner, "objects")) === realPathOf(objectDir)
      : join(owner, "objects") === objectDir;
    if (!isOwner) return undefined;
    const command = `gitchunk --git-dir ${this.path(owner)} ${args}`;
    const names = this.#variables.join(" ");
    return names === "" ? command : `(unset ${names}; ${command})`;
  }

  /** Spells a command that moves files to a new folder that Git does not read, and names that. */
  setAside(objectDir: string, files: readonly string[]): { command: string; folder: string } {
    let folder = join(objectDir, "damaged");
    // What was set aside before may have the same names.
    for (let number = 2; statOf(folder) !== undefined; number++) {
      folder = join(objectDir, `damaged-${number}`);
    }
    const command = `mkdir -p ${this.path(folder)} && mv ${this.path(...files, folder)}`;
    return { command, folder };
  }

  /**
   * Returns the folder for a Git command to start in. With `--git-dir`, the recorded work tree is
   * only the folder that this command was started in, so the one around `.git` is preferred.
   */
  #top(): string {
    const { gitDir, workTree } = this.#repo;
    if (workTree === undefined) return gitDir;
    if (this.#isFoundFromHere) return workTree;
    return gitDir === join(dirname(gitDir), ".git") ? dirname(gitDir) : workTree;
  }

  /** Spells the variables that move parts of the repository, to go before a command. */
  #assignments(): string {
    return this.#variables.map((name) => {
      const value = grantedEnv(name)!;
      const paths = name.endsWith("DIRECTORIES") ? value.split(PATH_LIST_SEPARATOR) : [value];
      const absolute = paths.map((path) =>
        isAbsolute(path) || /^$|"/.test(path) ? path : resolve(this.#repo.cwd, path)
      );
      return `${name}=${quote(absolute.join(PATH_LIST_SEPARATOR))} `;
    }).join("");
  }
}

/** Makes text one word. Control characters are spelled out, so that it can be shown and pasted. */
export function quote(text: string): string {
  if (/^[\w./+@:=,-]+$/.test(text)) return text;
  if (!/\p{Cc}/u.test(text)) return `'${text.replaceAll("'", "'\\''")}'`;
  const octal = (character: string): string =>
    [...new TextEncoder().encode(character)]
      .map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("");
  return `"$(printf '${text.replace(/[\p{Cc}'%\\]/gu, octal)}')"`;
}

/** Makes a remedy that is advice for a person. It is one line, so a shell runs no part of it. */
export function comment(advice: string): string {
  return `# ${advice.replace(/\p{Cc}/gu, "?")}`;
}

/** Tells whether a search from this process's folder finds the repository. */
function isFoundFromHere({ cwd, gitDir }: LocalRepository): boolean {
  if (grantedEnv("GIT_DIR")) return false;
  try {
    return canonicalPath(resolve(".")) === cwd && findRepository(cwd).gitDir === gitDir;
  } catch (error) {
    const { NotCapable, NotFound } = Deno.errors;
    if ([GitchunkError, NotCapable, NotFound].some((kind) => error instanceof kind)) return false;
    throw error;
  }
}
