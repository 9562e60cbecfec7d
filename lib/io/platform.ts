// Tells which system this is. It is looked up at each call, so that a test can stand in for
// another.

/** Tells whether Windows's rules for files apply. */
export function isWindows(): boolean {
  return Deno.build.os === "windows";
}

/** Tells whether this is macOS. */
export function isMacOs(): boolean {
  return Deno.build.os === "darwin";
}
