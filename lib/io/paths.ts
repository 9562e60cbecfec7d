// The path functions of the system that this runs on.
import { isWindows } from "./platform.ts";
import { type PathFunctions, POSIX_PATHS } from "./posix_paths.ts";
import { windowsPaths } from "./windows_paths.ts";

const platform: PathFunctions = isWindows()
  ? windowsPaths(process.getBuiltinModule("node:path"), Deno.cwd)
  : POSIX_PATHS;

export const { basename, dirname, isAbsolute, join, relative, resolve, sep } = platform;

/** Tells whether a name read from a file stays inside the folder that it is joined to. */
export function isPlainName(name: string): boolean {
  return name !== "" && name !== "." && name !== ".." && !/[/\\\0]/.test(name);
}

/** Spells a path with slashes, as Git does on every system. */
export function withSlashes(path: string): string {
  return path.replaceAll(sep, "/");
}
