import { MAX_ALTERNATE_DEPTH } from "../core/limits.ts";
import { unquotePath } from "../core/quoting.ts";
import { readText, realPathOf, statOf } from "../io/files.ts";
import { join, resolve } from "../io/paths.ts";
import { grantedEnv, requireRead } from "../io/permissions.ts";
import { canonicalPath, PATH_LIST_SEPARATOR } from "./environment.ts";

const VARIABLE = "GIT_ALTERNATE_OBJECT_DIRECTORIES";

/** An object directory and then its alternates, depth first, each once. */
export function listObjectDirectories(
  objectDir: string,
  cwd: string,
  warn: (message: string) => void,
): string[] {
  const directories = [objectDir];
  const seen = new Set([realPathOf(objectDir)]);

  function add(path: string, origin: string, hops: number): void {
    if (hops > MAX_ALTERNATE_DEPTH) {
      return warn(`Ignoring the alternates in ${origin}: they are over ${hops - 1} hops away`);
    }
    // Going on without its objects would give wrong answers, so this permission is needed.
    requireRead(path);
    if (!statOf(path)?.isDirectory) {
      const hint = path.endsWith("\r") ? " (the list has CRLF line ends; Git needs LF)" : "";
      return warn(`Ignoring the alternate "${path}" from ${origin}: no such folder exists${hint}`);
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
      add(resolve(canonicalPath(directory), entry), `"${file}"`, hops);
    }
  }

  for (const entry of splitEntries(grantedEnv(VARIABLE) ?? "", PATH_LIST_SEPARATOR)) {
    add(resolve(cwd, entry), VARIABLE, 1);
  }
  addListedIn(objectDir, 1);
  return directories;
}

function splitEntries(text: string, separator: string): string[] {
  const entry = new RegExp(String.raw`"(?:[^"\\]|\\.)*"|[^${separator}]+`, "g");
  return (text.match(entry) ?? [])
    .filter((line) => !line.startsWith("#") && !line.includes("\0"))
    .map((line) => unquotePath(line) ?? line);
}
