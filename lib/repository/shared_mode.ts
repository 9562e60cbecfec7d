import type { Sharing } from "../io/sharing.ts";
import type { Config } from "./config.ts";
import { parseBoolean } from "./config_values.ts";

const GROUP: Sharing = { bits: 0o660, exact: false };
const EVERYBODY: Sharing = { bits: 0o664, exact: false };
const OWNER_READ_WRITE = 0o600;

/** What `core.sharedRepository` asks for, or `undefined` if the umask alone decides. */
export function readSharing(config: Config): Sharing | undefined {
  const expected = "umask, group, all, or an octal mode that lets the owner read and write";
  return config.getAs("core.sharedRepository", expected, parseSharing) || undefined;
}

function parseSharing(value: string | null): Sharing | false | undefined {
  if (value === "umask") return false;
  if (value === "group") return GROUP;
  if (value === "all" || value === "world" || value === "everybody") return EVERYBODY;
  if (value === null || !/^[0-7]+$/.test(value)) return parseBoolean(value) && GROUP;
  const mode = parseInt(value, 8);
  if (mode <= 2) return ([false, GROUP, EVERYBODY] as const)[mode];
  const isUsable = (mode & OWNER_READ_WRITE) === OWNER_READ_WRITE;
  return isUsable ? { bits: mode & 0o666, exact: true } : undefined;
}
