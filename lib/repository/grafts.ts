// Reads the two files that change a commit's parents: `shallow` and `info/grafts`.
import { corruption } from "../core/errors.ts";
import { isFullId } from "../core/hash.ts";
import { readText } from "../io/files.ts";

/** Reads the commits whose parents a shallow clone lacks. Returns `undefined` without the file. */
export function readShallow(file: string, hexLength: number): string[] | undefined {
  const lines = readText(file)?.split("\n");
  if (lines?.at(-1) === "") lines.pop();
  return lines?.map((line, index) => {
    const id = line.slice(0, hexLength);
    if (isFullId(id, hexLength)) return id.toLowerCase();
    const reason = `line ${index + 1} does not start with ${hexLength} hex digits`;
    throw corruption("shallow-syntax", { file }, reason);
  });
}

/** Reads the parents that a grafts file gives to commits. A commit's first line counts. */
export function readGrafts(
  file: string,
  hexLength: number,
  warn: (message: string) => void,
): Map<string, string[]> {
  const grafts = new Map<string, string[]>();
  for (const [index, text] of (readText(file) ?? "").split("\n").entries()) {
    const line = text.trimEnd().toLowerCase();
    if (line === "" || line.startsWith("#")) continue;
    const ids = line.split(/[ \t]/);
    if (!ids.every((id) => isFullId(id, hexLength))) {
      warn(`Ignoring line ${index + 1} of "${file}": expected commit IDs with one space between`);
      continue;
    }
    const [commit, ...parents] = ids;
    if (!grafts.has(commit)) grafts.set(commit, parents);
  }
  return grafts;
}
