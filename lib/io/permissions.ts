// Permissions are queried, never requested: a library that prompts would stall its host.
import { PermissionError } from "../core/errors.ts";

/** Tells whether reading a path is already allowed. */
export function canRead(path: string | URL): boolean {
  return Deno.permissions.querySync({ name: "read", path }).state === "granted";
}

/** Throws a {@linkcode PermissionError} unless reading a path is already allowed. */
export function requireRead(path: string): void {
  if (!canRead(path)) throw new PermissionError("read", path);
}

/** Throws a {@linkcode PermissionError} unless writing to a path is already allowed. */
export function requireWrite(path: string): void {
  if (Deno.permissions.querySync({ name: "write", path }).state !== "granted") {
    throw new PermissionError("write", path);
  }
}

/** An environment variable, if it is set and reading it is already allowed. */
export function grantedEnv(variable: string): string | undefined {
  const { state } = Deno.permissions.querySync({ name: "env", variable });
  return state === "granted" ? Deno.env.get(variable) : undefined;
}

/** Tells whether a worker may load a module. */
export function canLoad(module: URL): boolean {
  if (module.protocol === "file:") return canRead(new URL("../", module));
  const host = `${module.hostname}:${module.port || (module.protocol === "https:" ? 443 : 80)}`;
  return Deno.permissions.querySync({ name: "import", host }).state === "granted";
}
