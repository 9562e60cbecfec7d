// Remedies for what the system refuses to read. The content of such a file may well be sound.
import type { Finding } from "../../core/finding.ts";
import { statOf } from "../../io/files.ts";
import { dirname, sep } from "../../io/paths.ts";
import type { CheckContext } from "../check/context.ts";
import { unlessDamaged } from "../faults.ts";
import { comment } from "./shell.ts";

const OWNER_READS = 0o400;
const OWNER_LISTS = 0o500;
const REFUSAL = /permission denied|access is denied|operation not permitted/i;

/** Returns the remedy for a file that may not be read, or for a folder in an index file's place. */
export function accessRemedy({ repo, shell }: CheckContext, finding: Finding): string | undefined {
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
  if (objectDir === undefined || !isInTheWay) return undefined;
  return shell.setAside(objectDir, [path]).command;
}

/** Returns a path and its status, or else the closed folder above that hides it. */
function nearestVisible(path: string): { path: string; info?: Deno.FileInfo } {
  const visible = unlessDamaged(() => ({ path, info: statOf(path) }));
  if (visible !== undefined) return visible;
  return dirname(path) === path ? { path } : nearestVisible(dirname(path));
}
