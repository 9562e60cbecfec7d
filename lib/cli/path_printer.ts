import { quotePath } from "../core/text.ts";
import { internalsOf } from "../repository/call.ts";
import type { Repository } from "../repository/handle.ts";
import type { Output } from "./output.ts";

/** Prints one path, without a line end. */
export type PathPrinter = (path: Uint8Array) => void;

/** Returns a printer that quotes paths as `core.quotePath` says, unless they are wanted raw. */
export function pathPrinterFor(stdout: Output, repo: Repository, isRaw: boolean): PathPrinter {
  const escapesHighBytes = internalsOf(repo).config.getBoolean("core.quotePath") ?? true;
  return (path) => stdout.writeForeign(isRaw ? path : quotePath(path, escapesHighBytes));
}
