import { type ChunkFormat, defineFormat } from "../chunk/format.ts";
import { decodeText } from "../core/bytes.ts";
import { failure } from "../core/errors.ts";
import { readNamedFile } from "../io/files.ts";
import { requireRead } from "../io/permissions.ts";

/** Loads the descriptions that a `.json` file holds or a module exports. A module's code is run. */
export async function loadFormats(path: string): Promise<ChunkFormat[]> {
  requireRead(path);
  const text = decodeText(readNamedFile(path));
  try {
    const values = /\.json$/i.test(path) ? valuesOfJson(text) : await exportsOf(path);
    const formats = values.filter((value): value is ChunkFormat => "signature" in Object(value));
    if (formats.length === 0) throw new TypeError('it has no description with a "signature"');
    return formats.map(defineFormat);
  } catch (cause) {
    const reason = (cause instanceof Error ? cause.message : String(cause)).split("\n")[0];
    throw failure("format", `Cannot load a format from "${path}": ${reason}`, { cause });
  }
}

/** Parses one JSON value or an array of them, after any byte-order mark. */
function valuesOfJson(text: string): unknown[] {
  return [JSON.parse(text.replace(/^\ufeff/, ""))].flat();
}

async function exportsOf(path: string): Promise<unknown[]> {
  const { pathToFileURL } = process.getBuiltinModule("node:url");
  return Object.values(await import(pathToFileURL(path).href));
}
