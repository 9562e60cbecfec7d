// The path functions of POSIX systems. They are written out here because loading `node:path` takes
// a third of a small job's time.

/** The path functions that the project uses, named and behaving as in `node:path`. */
export interface PathFunctions {
  readonly sep: string;
  isAbsolute(path: string): boolean;
  join(...parts: string[]): string;
  resolve(...parts: string[]): string;
  relative(from: string, to: string): string;
  dirname(path: string): string;
  basename(path: string): string;
}

function isAbsolute(path: string): boolean {
  return path.startsWith("/");
}

/** Splits a path into its names, without `.` and without those that `..` cancels. */
function namesOf(path: string): string[] {
  const names: string[] = [];
  for (const name of path.split("/")) {
    if (name === "" || name === ".") continue;
    if (name === ".." && names.length > 0 && names.at(-1) !== "..") names.pop();
    else if (name !== ".." || !isAbsolute(path)) names.push(name);
  }
  return names;
}

function join(...parts: string[]): string {
  const path = parts.filter((part) => part !== "").join("/");
  const names = namesOf(path).join("/");
  const joined = isAbsolute(path) ? `/${names}` : names || ".";
  return path.endsWith("/") && joined !== "/" ? `${joined}/` : joined;
}

function resolve(...parts: string[]): string {
  const root = parts.findLastIndex(isAbsolute);
  const fromRoot = root < 0 ? [Deno.cwd(), ...parts] : parts.slice(root);
  return `/${namesOf(fromRoot.join("/")).join("/")}`;
}

function relative(from: string, to: string): string {
  const start = namesOf(resolve(from));
  const end = namesOf(resolve(to));
  let shared = 0;
  while (shared < start.length && start[shared] === end[shared]) shared++;
  return [...start.slice(shared).fill(".."), ...end.slice(shared)].join("/");
}

function withoutTrailingSlashes(path: string): string {
  let end = path.length;
  while (end > 0 && path[end - 1] === "/") end--;
  return path.slice(0, end);
}

function dirname(path: string): string {
  const slash = withoutTrailingSlashes(path).lastIndexOf("/");
  if (slash > 0) return path.slice(0, slash);
  return isAbsolute(path) ? "/" : ".";
}

function basename(path: string): string {
  const trimmed = withoutTrailingSlashes(path);
  return trimmed.slice(trimmed.lastIndexOf("/") + 1);
}

/** The functions for paths whose separator is a slash. */
export const POSIX_PATHS: PathFunctions = {
  sep: "/",
  isAbsolute,
  join,
  resolve,
  relative,
  dirname,
  basename,
};
