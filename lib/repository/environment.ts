// Reads Git's environment variables. One that Deno has not granted counts as unset.
import { failure, type GitchunkError } from "../core/errors.ts";
import { realPathOf } from "../io/files.ts";
import { resolve } from "../io/paths.ts";
import { canRead, grantedEnv, needsAllAccess } from "../io/permissions.ts";
import { isWindows } from "../io/platform.ts";
import { parseBoolean } from "./config/config.ts";

/** What separates the paths in a variable that lists several. */
export const PATH_LIST_SEPARATOR: string = isWindows() ? ";" : ":";

/** Tells whether a variable is set to something true. */
export function isEnvTrue(variable: string): boolean {
  const text = grantedEnv(variable) ?? "";
  const value = parseBoolean(text);
  if (value !== undefined) return value;
  throw environmentError(variable, `it is "${text}", expected true or false`);
}

/** Returns the path in a variable, made absolute. */
export function envPath(variable: string, cwd: string): string | undefined {
  const path = grantedEnv(variable);
  return path ? resolve(cwd, path) : undefined;
}

/** Returns the user's home folder. */
export function homeDirectory(): string | undefined {
  return grantedEnv("HOME") || grantedEnv("USERPROFILE") || undefined;
}

/** Makes the error for a variable with a bad value. */
export function environmentError(variable: string, reason: string): GitchunkError {
  return failure("environment", `Cannot use ${variable}: ${reason}`);
}

/**
 * Resolves a path's links. Keeps the path as it is if the result may not be read, because Deno
 * grants access to paths as they are spelled.
 */
export function canonicalPath(path: string): string {
  const real = canRead(path) ? realPathOf(path) : undefined;
  // On Windows, a mapped drive resolves to a network path.
  return real !== undefined && canRead(real) && !needsAllAccess(real) ? real : path;
}
