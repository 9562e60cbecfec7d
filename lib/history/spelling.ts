import { decodeText, encodeText, equalBytes } from "../core/bytes.ts";

/** A path as results give it: as text, and also as bytes if the text loses any. */
export function spellPath(pathBytes: Uint8Array): { path: string; pathBytes?: Uint8Array } {
  const path = decodeText(pathBytes);
  const isExact = !path.includes("\ufffd") || equalBytes(encodeText(path), pathBytes);
  return isExact ? { path } : { path, pathBytes };
}
