// Reads `core.sharedRepository`, which says who else may use the files that are written.
import type { Sharing } from "../io/sharing.ts";
import { type Config, parseBoolean } from "./config/config.ts";

const GROUP: Sharing = { bits: 0o660, exact: false };
const EVERYBODY: Sharing = { bits: 0o664, exact: false };
const OWNER_READ_WRITE = 0o600;
const ALL_READ_WRITE = 0o666;

/** Returns what `core.sharedRepository` asks for, or `undefined` if the umask alone decides. */
export function readSharing(config: Config): Sharing | undefined {
  const expected = "umask, group, all, or an octal mode that lets the owner read and write";
  const sharing = config.getAs("core.sharedRepository", expected, parseSharing);
  return sharing === "umask" ? undefined : sharing;
}

/** Reads the setting's value. Returns `undefined` for a bad one. */
function parseSharing(value: string | null): Sharing | "umask" | undefined {
  if (value === "umask") return "umask";
  if (value === "group") return GROUP;
  if (value === "all" || value === "world" || value === "everybody") return EVERYBODY;
  if (value !== null && /^[0-7]+$/.test(value)) return sharingOfMode(parseInt(value, 8));

  const isShared = parseBoolean(value);
  if (isShared === undefined) return undefined;
  return isShared ? GROUP : "umask";
}

/** Reads an octal value, which is a file mode unless it is one of the three old codes. */
function sharingOfMode(mode: number): Sharing | "umask" | undefined {
  if (mode === 0) return "umask";
  if (mode === 1) return GROUP;
  if (mode === 2) return EVERYBODY;
  const isUsable = (mode & OWNER_READ_WRITE) === OWNER_READ_WRITE;
  return isUsable ? { bits: mode & ALL_READ_WRITE, exact: true } : undefined;
}
