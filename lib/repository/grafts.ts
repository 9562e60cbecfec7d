// The two files that change a commit's parents.
import { corruption } from "../core/errors.ts";
import { isFullId } from "../core/hash.ts";
import { readText } from "../io/files.ts";

/** The commits whose parents a shallow clone lacks, or `undefined` if there is no such file. */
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

/** The parents that a grafts file gives to commits. The first line for a commit counts. */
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
    } else if (!grafts.has(ids[0])) grafts.set(ids[0], ids.slice(1));
  }
  return grafts;
}
