import { listDirectory, sizeOf, statOf } from "../io/files.ts";
import { join } from "../io/paths.ts";
import type { PackListing } from "./pack.ts";

/** The names of the `.idx` files in a `pack` folder, in the file system's own order. */
export function listPackIndexes(directory: string): string[] {
  return listDirectory(directory).map(({ name }) => name).filter((name) => name.endsWith(".idx"));
}

/** The pack that belongs to an index's name, if its `.pack` is a regular file. */
export function statPack(directory: string, name: string): PackListing | undefined {
  const info = statOf(join(directory, `${name.slice(0, -".idx".length)}.pack`));
  if (!info?.isFile) return undefined;
  const mtime = Math.floor((info.mtime?.getTime() ?? 0) / 1000);
  return { directory, name, size: sizeOf(info), mtime };
}
