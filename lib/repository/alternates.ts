// Follows alternates: the other object directories that a repository borrows objects from.
import { MAX_ALTERNATE_DEPTH } from "../core/limits.ts";
import { unquotePath } from "../core/text.ts";
import { readText, realPathOf, statOf } from "../io/files.ts";
import { join, resolve } from "../io/paths.ts";
import { grantedEnv, requireRead } from "../io/permissions.ts";
import { canonicalPath, PATH_LIST_SEPARATOR } from "./environment.ts";

const ALTERNATES_VARIABLE = "GIT_ALTERNATE_OBJECT_DIRECTORIES";

/** An entry in a list of alternates that Git cannot follow. */
export interface LostAlternate {
  readonly path: string;
  /** The file that lists it, or `undefined` if the environment does. */
  readonly file: string | undefined;
  /** Where it is listed, worded for a message: the file in quotes, or the variable's name. */
  readonly origin: string;
  readonly reason: string;
}

/** Lists an object directory and then its alternates, depth first and each once. */
export function listObjectDirectories(
  objectDir: string,
  cwd: string,
  warn: (message: string) => void,
): string[] {
  return followAlternates(objectDir, cwd, ({ path, origin, reason }) => {
    warn(`Ignoring the alternate "${path}" from ${origin}: ${reason}`);
  });
}

/** Lists the alternates that {@linkcode listObjectDirectories} leaves out with a warning. */
export function listLostAlternates(objectDir: string, cwd: string): LostAlternate[] {
  const lost: LostAlternate[] = [];
  followAlternates(objectDir, cwd, (alternate) => lost.push(alternate));
  return lost;
}

function followAlternates(
  objectDir: string,
  cwd: string,
  onLost: (alternate: LostAlternate) => void,
): string[] {
  const directories = [objectDir];
  const seen = new Set([realPathOf(objectDir)]);

  function add(path: string, file: string | undefined, hops: number): void {
    const origin = file === undefined ? ALTERNATES_VARIABLE : `"${file}"`;
    if (hops > MAX_ALTERNATE_DEPTH) {
      return onLost({ path, file, origin, reason: `it is over ${hops - 1} hops away` });
    }

    // Going on without its objects would give wrong answers, so this permission is needed.
    requireRead(path);
    if (!statOf(path)?.isDirectory) {
      const hint = path.endsWith("\r") ? " (the list has CRLF line ends; Git needs LF)" : "";
      return onLost({ path, file, origin, reason: `no such folder exists${hint}` });
    }

    const real = realPathOf(path);
    if (seen.has(real)) return;
    seen.add(real);
    directories.push(canonicalPath(path));
    addListedIn(path, hops + 1);
  }

  function addListedIn(directory: string, hops: number): void {
    const file = join(directory, "info", "alternates");
    for (const entry of splitEntries(readText(file) ?? "", "\n")) {
      add(resolve(canonicalPath(directory), entry), file, hops);
    }
  }

  for (const entry of splitEntries(grantedEnv(ALTERNATES_VARIABLE) ?? "", PATH_LIST_SEPARATOR)) {
    add(resolve(cwd, entry), undefined, 1);
  }
  addListedIn(objectDir, 1);
  return directories;
}

/** Splits a list of paths, which may be quoted, and drops its comments. */
function splitEntries(text: string, separator: string): string[] {
  const entry = new RegExp(String.raw`"(?:[^"\\]|\\.)*"|[^${separator}]+`, "g");
  return (text.match(entry) ?? [])
    .filter((line) => !line.startsWith("#") && !line.includes("\0"))
    .map((line) => unquotePath(line) ?? line);
}
