// Gives new files and folders the modes that `core.sharedRepository` asks for.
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

const MODE_BITS = 0o7777;
const PERMISSION_BITS = 0o777;
const ALL_READ = 0o444;
const ALL_WRITE = 0o222;
const OWNER_WRITE = 0o200;
const GROUP_READ_WRITE = 0o060;
const SET_GROUP_ID = 0o2000;

/**
 * Adjusts the mode of a file or folder that was just created. Its mode shows what the umask leaves,
 * which saves asking for the umask and the permission that needs.
 */
export function applySharing(path: string, sharing: Sharing | undefined): void {
  if (sharing === undefined || isWindows()) return;
  const info = attempt("read", path, () => Deno.statSync(path));
  const created = (info.mode ?? 0) & MODE_BITS;
  // A read-only file stays read-only for everybody.
  const bits = created & OWNER_WRITE ? sharing.bits : sharing.bits & ~ALL_WRITE;
  let mode = sharing.exact ? (created & ~PERMISSION_BITS) | bits : created | bits;
  if (info.isDirectory) {
    // Whoever may read a folder may also enter it.
    mode |= (mode & ALL_READ) >> 2;
    if (mode & GROUP_READ_WRITE) mode |= SET_GROUP_ID;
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
