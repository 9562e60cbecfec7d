// Remedies for locks and temporary files. Nothing but its age tells whether a file's writer lives.
import { hasCode } from "../../core/codes.ts";
import { statOf } from "../../io/files.ts";
import { basename, dirname, join } from "../../io/paths.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { Checkup } from "../check/context.ts";
import { tollOf } from "../check/copies.ts";
import { packFileFault } from "../check/packs.ts";
import { filesOfPack, isListed } from "./packs.ts";
import { comment } from "./shell.ts";

/** A file that has not changed for this many milliseconds is taken to be abandoned. */
export const ABANDONED_AFTER = 3_600_000;

/** The remedy for a file that may be in use. */
export const WAIT = comment("a writer may be at work; look again when it is done, or in an hour");

/** Removes the locks that last changed no later than one that was seen, and so no later writer's. */
export function unlockCommand({ repo, shell }: Checkup, changed: number): string {
  const seconds = Math.floor(changed / 1000) + 1;
  const command = shell.gitchunk(`doctor --repair --remove-locks --older-than=@${seconds}`);
  // This lock keeps apart two jobs that could lose objects between them.
  const upkeep = changeTimeOf(join(repo.objectDir, "maintenance.lock")) ?? Infinity;
  const takesLiveLock = upkeep <= 1000 * seconds && Date.now() - upkeep < ABANDONED_AFTER;
  return takesLiveLock ? comment(`upkeep may be running; if none is, run: ${command}`) : command;
}

/** Gets rid of an abandoned file, and keeps any objects that can be had from it. */
export async function clearCommand(
  checkup: Checkup,
  file: string,
  sound: readonly Pack[],
): Promise<string> {
  const { shell } = checkup;
  const removal = `rm -f ${shell.path(file)}`;
  const stem = file.replace(/\.\w+$/, "");
  const pack = sound.find((pack) => pack.pathOf("") === stem);
  if (pack !== undefined) return await temporaryPackCommand(checkup, pack, sound);
  if (!/^tmp_pack_|\.pack$/.test(basename(file))) return removal;
  const fault = await packFileFault(checkup, file);
  if (fault && hasCode(fault, "unreadable")) {
    return comment(`the file cannot be read: ${fault.message}`);
  }
  if (fault !== undefined) return removal;
  return `${shell.git(`index-pack --stdin --fix-thin <${shell.path(file)}`)} && ${removal}`;
}

/** Git reads a pack that a killed repack left, and may since have dropped the other copies. */
async function temporaryPackCommand(
  checkup: Checkup,
  pack: Pack,
  sound: readonly Pack[],
): Promise<string> {
  const { shell } = checkup;
  const stem = pack.pathOf("");
  const files = filesOfPack(stem);
  const { lost, atRisk } = await tollOf(checkup, stem, sound);
  const named = join(pack.directory, `pack-${pack.index.packChecksum()}`);
  const steps = lost + atRisk === 0
    ? [`rm -f ${shell.path(...files)}`]
    : files.toReversed().map((file) =>
      `mv -f ${shell.path(file, named + file.slice(stem.length))}`
    );
  if (isListed(checkup, stem)) {
    steps.push(checkup.repairCommand("multi-pack-index", dirname(pack.directory)));
  }
  // Each of the pack's files has a finding with this remedy, so it must bear being run again.
  return `test ! -e ${shell.path(pack.pathOf(".idx"))} || { ${steps.join(" && ")}; }`;
}

/** When a file last changed, in milliseconds since 1970, if it exists. */
export function changeTimeOf(file: string): number | undefined {
  return statOf(file)?.mtime?.getTime();
}
