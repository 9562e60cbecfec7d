export { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";

/** Tells whether a name read from a file stays inside the folder that it is joined to. */
export function isPlainName(name: string): boolean {
  return name !== "" && name !== "." && name !== ".." && !/[/\\\0]/.test(name);
}
