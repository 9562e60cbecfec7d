// Asks Deno what has been granted, and words the advice for what has not. Permissions are queried,
// never requested: a library that prompts would stall its host.
import { PermissionError } from "../core/errors.ts";
import { dirname, resolve } from "./paths.ts";
import { isWindows } from "./platform.ts";

/** A kind of access to files. */
export type Access = "read" | "write";

/** How to get a permission. */
export interface Remedy {
  /** The flag that grants it, as one argument. */
  readonly flag: string;
  /** What to do, with the flag quoted for a shell. */
  readonly advice: string;
  /** The flag, quoted for a shell, if adding it is all that it takes. */
  readonly quotedGrant?: string;
}

const SYSTEM_PATH = /^\/(?:dev|proc|sys)(?:\/|$)(?!null$)/;
const NETWORK_PATH = /^\\\\/;

/**
 * The characters that a suggested flag cannot have. Deno splits a flag's value at every comma, and
 * a message cannot show a control character.
 */
const UNSPELLABLE = /[,\p{Cc}]/u;

/** Tells whether reading a path is already allowed. */
export function canRead(path: string | URL): boolean {
  return Deno.permissions.querySync({ name: "read", path }).state === "granted";
}

/** Throws a {@linkcode PermissionError} unless reading a path is already allowed. */
export function requireRead(path: string): void {
  if (!canRead(path)) throw refusal("read", path);
}

/**
 * Like `requireRead`, for a file whose name will not come again. Deno keeps every answer for good,
 * so this asks about the folder first.
 */
export function requireReadInFolder(path: string): void {
  const { state, partial } = Deno.permissions.querySync({ name: "read", path: dirname(path) });
  if (state !== "granted" || partial) requireRead(path);
}

/** Throws a {@linkcode PermissionError} unless writing to a path is already allowed. */
export function requireWrite(path: string): void {
  if (Deno.permissions.querySync({ name: "write", path }).state !== "granted") {
    throw refusal("write", path);
  }
}

/** Makes the error for a path that Deno does not let us read or write. It ends with the remedy. */
export function refusal(access: Access, path: string): PermissionError {
  return new PermissionError(access, path, remedyFor(access, path));
}

/** Tells whether reading an environment variable is already allowed. */
export function canReadEnv(variable: string): boolean {
  return Deno.permissions.querySync({ name: "env", variable }).state === "granted";
}

/** Returns an environment variable, if it is set and reading it is already allowed. */
export function grantedEnv(variable: string): string | undefined {
  return canReadEnv(variable) ? Deno.env.get(variable) : undefined;
}

/** Tells whether a worker may load a module. */
export function canLoad(module: URL): boolean {
  // It imports from all over the package, whose source folder is the one above this file's.
  if (module.protocol === "file:") {
    return canRead(module) && canRead(new URL("../", import.meta.url));
  }
  const defaultPort = module.protocol === "https:" ? 443 : 80;
  const host = `${module.hostname}:${module.port || defaultPort}`;
  return Deno.permissions.querySync({ name: "import", host }).state === "granted";
}

/** Tells whether Deno opens an absolute path only under `--allow-all`. */
export function needsAllAccess(path: string): boolean {
  return (isWindows() ? NETWORK_PATH : SYSTEM_PATH).test(path);
}

/** Works out what a user has to change on Deno's command line to get at a path. */
export function remedyFor(access: Access, path: string): Remedy {
  if (needsAllAccess(resolve(path))) {
    const advice = "Deno guards this path; run it with --allow-all in place of its other " +
      "permission flags";
    return { flag: "--allow-all", advice };
  }

  const granted = spellableFolderOf(path);
  const flag = `--allow-${access}=${granted}`;
  const { state } = Deno.permissions.querySync({ name: access, path });
  if (state === "denied") {
    const denyFlags = access === "read" ? "--deny-read or --ignore-read" : "--deny-write";
    return { flag, advice: `run Deno without the ${denyFlags} that covers it` };
  }
  const quotedGrant = `--allow-${access}=${forShell(granted)}`;
  return { flag, advice: `run Deno with ${quotedGrant}`, quotedGrant };
}

/** Returns the path if a flag can name it, or else the nearest folder above it that one can. */
function spellableFolderOf(path: string): string {
  let folder = path;
  while (UNSPELLABLE.test(folder) && folder !== dirname(folder)) folder = dirname(folder);
  return folder;
}

/** Quotes a path for this system's shell, if it needs that. */
function forShell(path: string): string {
  if (isWindows()) return /^[\p{L}\p{N}_:\\/.+~-]+$/u.test(path) ? path : `"${path}"`;
  return /^[\p{L}\p{N}_:/.+@%=-]+$/u.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
}
