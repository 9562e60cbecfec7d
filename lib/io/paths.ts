import { type PathFunctions, POSIX_PATHS } from "./posix_paths.ts";

const platform: PathFunctions = Deno.build.os === "windows"
  ? process.getBuiltinModule("node:path")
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
