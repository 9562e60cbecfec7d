import { attempt, statOf } from "./files.ts";
import { dirname } from "./paths.ts";
import { canRead } from "./permissions.ts";
import { isWindows } from "./platform.ts";

/** What `core.sharedRepository` asks of the modes of new files. */
export interface Sharing {
  /** Permission bits for a writable file, such as 0o660. */
  readonly bits: number;
  /** Whether the bits replace what the umask leaves, or add to it. */
  readonly exact: boolean;
}

const SET_GROUP_ID = 0o2000;

/** Adjusts the mode of a file or folder that was just created, and so shows the umask. */
export function applySharing(path: string, sharing: Sharing | undefined): void {
  if (sharing === undefined || isWindows()) return;
  const info = attempt("read", path, () => Deno.statSync(path));
  const created = (info.mode ?? 0) & 0o7777;
  const bits = created & 0o200 ? sharing.bits : sharing.bits & ~0o222;
  let mode = sharing.exact ? (created & ~0o777) | bits : created | bits;
  if (info.isDirectory) {
    mode |= (mode & 0o444) >> 2;
    if (mode & 0o060) mode |= SET_GROUP_ID;
  }
  if (mode !== created) attempt("write", path, () => Deno.chmodSync(path, mode));
}

/** Creates a folder and its missing parents. */
export function ensureDirectory(path: string, sharing: Sharing | undefined): void {
  if (statOf(path)?.isDirectory) return;
  // The folder may be the very one that was granted, and looking at its parent would prompt.
  if (canRead(dirname(path))) ensureDirectory(dirname(path), sharing);
  // Recursive, so that losing a race to create it is no error.
  attempt("create", path, () => Deno.mkdirSync(path, { recursive: true }));
  applySharing(path, sharing);
}
