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

/** Commands for a POSIX shell. Unless a plain command would find the repository, they name it. */
export class Shell {
  readonly #repo: LocalRepository;
  readonly #variables = PLACING_VARIABLES.filter((name) => grantedEnv(name));
  readonly #isAtHome: boolean;

  constructor(repo: LocalRepository) {
    this.#repo = repo;
    this.#isAtHome = this.#variables.length === 0 && isFoundFromHere(repo);
  }

  /** Paths as words of a command. */
  path(...paths: string[]): string {
    return paths.map((path) => {
      const short = relative(this.#repo.cwd, path);
      return quote(withSlashes(this.#isAtHome && /^(?!\.\.|-)./.test(short) ? short : path));
    }).join(" ");
  }

  /** A gitchunk command. */
  gitchunk(args: string): string {
    const place = this.#isAtHome ? "" : ` --git-dir ${this.path(this.#repo.gitDir)}`;
    return `${this.#assignments()}gitchunk${place} ${args}`;
  }

  /** A Git command. It starts in the work tree, where a remote's relative URL does. */
  git(args: string): string {
    const { gitDir, workTree, cwd } = this.#repo;
    const top = workTree === undefined || workTree === cwd ? this.#top() : workTree;
    const isPlain = this.#isAtHome && top === cwd && canReadEnv("GIT_DIR");
    const place = ` -C ${quote(withSlashes(top))} --git-dir ${quote(withSlashes(gitDir))}`;
    return `${this.#assignments()}git${isPlain ? "" : place} ${args}`;
  }

  /** A path as an argument of {@linkcode git}, which may start in another folder. */
  gitPath(path: string): string {
    return quote(withSlashes(path));
  }

  /** A gitchunk command for the repository that owns an object directory, if one does. */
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

  /** Moves files to a folder of their object directory that Git does not read. */
  setAside(objectDir: string, files: readonly string[]): { command: string; folder: string } {
    let folder = join(objectDir, "damaged");
    // What was set aside before may have the same names.
    for (let number = 2; statOf(folder) !== undefined; number++) {
      folder = join(objectDir, `damaged-${number}`);
    }
    const command = `mkdir -p ${this.path(folder)} && mv ${this.path(...files, folder)}`;
    return { command, folder };
  }

  /** With `--git-dir`, the work tree is whatever folder the command was started in. */
  #top(): string {
    const { gitDir, workTree } = this.#repo;
    if (workTree === undefined) return gitDir;
    if (this.#isAtHome) return workTree;
    return gitDir === join(dirname(gitDir), ".git") ? dirname(gitDir) : workTree;
  }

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

/** A remedy that is advice for a person. It is one line, so a shell runs no part of it. */
export function comment(advice: string): string {
  return `# ${advice.replace(/\p{Cc}/gu, "?")}`;
}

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
