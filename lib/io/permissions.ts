// Permissions are queried, never requested: a library that prompts would stall its host.
import { PermissionError } from "../core/errors.ts";
import { type Access, remedyFor } from "./permission_advice.ts";

/** Tells whether reading a path is already allowed. */
export function canRead(path: string | URL): boolean {
  return Deno.permissions.querySync({ name: "read", path }).state === "granted";
}

/** Throws a {@linkcode PermissionError} unless reading a path is already allowed. */
export function requireRead(path: string): void {
  if (!canRead(path)) throw refusal("read", path);
}

/** Throws a {@linkcode PermissionError} unless writing to a path is already allowed. */
export function requireWrite(path: string): void {
  if (Deno.permissions.querySync({ name: "write", path }).state !== "granted") {
    throw refusal("write", path);
  }
}

/** The error for a path that Deno does not let us read or write, with advice that ends it. */
export function refusal(access: Access, path: string): PermissionError {
  return new PermissionError(access, path, remedyFor(access, path));
}

/** Tells whether reading an environment variable is already allowed. */
export function canReadEnv(variable: string): boolean {
  return Deno.permissions.querySync({ name: "env", variable }).state === "granted";
}

/** An environment variable, if it is set and reading it is already allowed. */
export function grantedEnv(variable: string): string | undefined {
  return canReadEnv(variable) ? Deno.env.get(variable) : undefined;
}

/** Tells whether a worker may load a module. */
export function canLoad(module: URL): boolean {
  if (module.protocol === "file:") return canRead(new URL("../", module));
  const host = `${module.hostname}:${module.port || (module.protocol === "https:" ? 443 : 80)}`;
  return Deno.permissions.querySync({ name: "import", host }).state === "granted";
}
