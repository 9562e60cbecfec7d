// Remedies for locks and temporary files. Nothing but its age tells whether a file's writer lives.
import { hasCode } from "../../core/codes.ts";
import { statOf } from "../../io/files.ts";
import { basename, dirname, join } from "../../io/paths.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { CheckContext } from "../check/context.ts";
import { countCopies } from "../check/copies.ts";
import { packFileFault } from "../check/packs.ts";
import { filesOfPack, isListed } from "./packs.ts";
import { comment } from "./shell.ts";

/** A file that has not changed for this many milliseconds is taken to be abandoned. */
export const ABANDONED_AFTER = 3_600_000;

/** The remedy for a file that may be in use. */
export const WAIT = comment("a writer may be at work; look again when it is done, or in an hour");

/**
 * Returns a command that removes the locks that changed no later than `changed`, and so spares
 * those of any later writer.
 */
export function unlockCommand({ repo, shell }: CheckContext, changed: number): string {
  const seconds = Math.floor(changed / 1000) + 1;
  const command = shell.gitchunk(`doctor --repair --remove-locks --older-than=@${seconds}`);
  // This lock keeps apart two jobs that could lose objects between them.
  const maintenance = changeTimeOf(join(repo.objectDir, "maintenance.lock")) ?? Infinity;
  const takesLiveLock = maintenance <= 1000 * seconds && Date.now() - maintenance < ABANDONED_AFTER;
  return takesLiveLock ? comment(`upkeep may be running; if none is, run: ${command}`) : command;
}

/** Returns a command that removes an abandoned file, and keeps any objects that it holds. */
export async function clearCommand(
  context: CheckContext,
  file: string,
  sound: readonly Pack[],
): Promise<string> {
  const { shell } = context;
  const removal = `rm -f ${shell.path(file)}`;
  const stem = file.replace(/\.\w+$/, "");
  const pack = sound.find((pack) => pack.pathOf("") === stem);
  if (pack !== undefined) return await temporaryPackCommand(context, pack, sound);
  if (!/^tmp_pack_|\.pack$/.test(basename(file))) return removal;
  const fault = await packFileFault(context, file);
  if (fault && hasCode(fault, "unreadable")) {
    return comment(`the file cannot be read: ${fault.message}`);
  }
  if (fault !== undefined) return removal;
  return `${shell.git(`index-pack --stdin --fix-thin <${shell.path(file)}`)} && ${removal}`;
}

/**
 * Returns a command that removes a pack that a killed repack left, or gives it its name if it is
 * needed. Git reads such a pack, and may since have dropped the other copies.
 */
async function temporaryPackCommand(
  context: CheckContext,
  pack: Pack,
  sound: readonly Pack[],
): Promise<string> {
  const { shell } = context;
  const stem = pack.pathOf("");
  const files = filesOfPack(stem);
  const { lost, atRisk } = await countCopies(context, stem, sound);
  const named = join(pack.directory, `pack-${pack.index.packChecksum()}`);
  const steps = lost + atRisk === 0
    ? [`rm -f ${shell.path(...files)}`]
    : files.toReversed().map((file) =>
      `mv -f ${shell.path(file, named + file.slice(stem.length))}`
    );
  if (isListed(context, stem)) {
    steps.push(context.repairCommand("multi-pack-index", dirname(pack.directory)));
  }
  // Each of the pack's files has a finding with this remedy, so it must bear being run again.
  return `test ! -e ${shell.path(pack.pathOf(".idx"))} || { ${steps.join(" && ")}; }`;
}

/** Returns when a file last changed, in milliseconds since 1970, if it exists. */
export function changeTimeOf(file: string): number | undefined {
  return statOf(file)?.mtime?.getTime();
}
