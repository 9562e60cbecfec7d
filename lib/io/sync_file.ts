import { syncDirectory } from "./files.ts";
import { dirname } from "./paths.ts";

/**
 * Makes a file that another program wrote durable, with its name. A file is synced just as a folder
 * is, through a handle that only reads, which Windows does not allow.
 */
export function syncFile(path: string): void {
  for (const entry of [path, dirname(path)]) syncDirectory(entry);
}
