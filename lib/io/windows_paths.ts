import type { PathFunctions } from "./posix_paths.ts";

/** The `\\?\` or `\\.\` before a drive letter. */
const VERBATIM_DRIVE = /^[\\/]{2}[?.][\\/](?=[a-z]:[\\/])/i;
/** The `\\?\UNC\` before a server's name. */
const VERBATIM_SHARE = /^[\\/]{2}\?[\\/]UNC[\\/]/i;
/** A path such as `D:x`, which starts from that drive's current folder. */
const DRIVE_RELATIVE = /^([a-z]:)(?![\\/])(.*)$/is;

/**
 * Makes the path functions of Windows from those of `node:path`. A resolved path has no `\\?\` and
 * has its drive letter in upper case, so that equal paths are equal strings.
 */
export function windowsPaths(native: PathFunctions, cwd: () => string): PathFunctions {
  function resolveOne(start: string, part: string): string {
    const plain = part.replace(VERBATIM_DRIVE, "").replace(VERBATIM_SHARE, "\\\\");
    const [, drive, rest] = DRIVE_RELATIVE.exec(plain) ?? [];
    // For `D:x`, `node:path` would read the drive's current folder from the environment, and prompt.
    const isOnOtherDrive = drive !== undefined && !start.startsWith(drive.toUpperCase());
    return native.resolve(start, isOnOtherDrive ? `${drive}\\${rest}` : plain)
      .replace(/^[a-z]:/, (letter) => letter.toUpperCase());
  }

  function resolve(...parts: string[]): string {
    return [cwd(), ...parts].reduce(resolveOne, "C:\\");
  }

  const { sep, isAbsolute, join, relative, dirname, basename } = native;
  return { sep, isAbsolute, join, resolve, relative, dirname, basename };
}
