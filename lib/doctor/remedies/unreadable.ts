// Files and folders that the system refuses to read. Their content may well be sound.
import { GitchunkError } from "../../core/errors.ts";
import { errorAt, type Finding } from "../../core/finding.ts";
import { statOf } from "../../io/files.ts";
import { dirname, sep } from "../../io/paths.ts";
import type { Checkup } from "../check/context.ts";
import { comment } from "./shell.ts";

const OWNER_READS = 0o400;
const OWNER_LISTS = 0o500;
const REFUSAL = /permission denied|access is denied|operation not permitted/i;

/** The finding for a message that holds a failed read. It blames the file that the message names. */
export function unreadableFinding(file: string, message: string): Finding {
  const [, path = file, reason = message] = /Cannot read "(.*)": (.*)/s.exec(message) ?? [];
  return errorAt({ file: path }, "unreadable", reason);
}

/** The remedy for a file that may not be read, or for a folder in an index file's place. */
export function accessRemedy({ repo, shell }: Checkup, finding: Finding): string | undefined {
  const { path, info } = nearestVisible(finding.file);
  if (REFUSAL.test(finding.message)) {
    const needed = info?.isDirectory ? OWNER_LISTS : OWNER_READS;
    if (((info?.mode ?? needed) & needed) !== needed) {
      return `chmod ${info?.isDirectory ? "u+rx" : "u+r"} ${shell.path(path)}`;
    }
    return comment(
      `run as the owner of ${shell.path(path)}, or give this user permission to read it`,
    );
  }
  const objectDir = repo.objects.directories.find((directory) => path.startsWith(directory + sep));
  const isInTheWay = info?.isDirectory && path === finding.file &&
    /directory|regular/i.test(finding.message);
  return objectDir && isInTheWay ? shell.setAside(objectDir, [path]).command : undefined;
}

/** A path, or the closed folder above it that hides it. */
function nearestVisible(path: string): { path: string; info?: Deno.FileInfo } {
  try {
    return { path, info: statOf(path) };
  } catch (error) {
    if (!(error instanceof GitchunkError)) throw error;
    return dirname(path) === path ? { path } : nearestVisible(dirname(path));
  }
}
