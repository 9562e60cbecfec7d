import { type ChunkFormat, defineFormat } from "../chunk/format.ts";
import { decodeText } from "../core/bytes.ts";
import { failure } from "../core/errors.ts";
import { readNamedFile } from "../io/files.ts";
import { requireRead } from "../io/permissions.ts";

/** The descriptions that a `.json` file holds, or that a module exports. A module's code is run. */
export async function loadFormats(path: string): Promise<ChunkFormat[]> {
  requireRead(path);
  const text = decodeText(readNamedFile(path));
  try {
    const values: unknown[] = /\.json$/i.test(path)
      ? [JSON.parse(text.replace(/^\ufeff/, ""))].flat()
      : Object.values(await import(process.getBuiltinModule("node:url").pathToFileURL(path).href));
    const formats = values.filter((value): value is ChunkFormat => "signature" in Object(value));
    if (formats.length === 0) throw new TypeError('it has no description with a "signature"');
    return formats.map(defineFormat);
  } catch (cause) {
    const reason = (cause instanceof Error ? cause.message : String(cause)).split("\n")[0];
    throw failure("format", `Cannot load a format from "${path}": ${reason}`, { cause });
  }
}
