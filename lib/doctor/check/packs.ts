// Checks that each pack is there and whole, and says what is lost with one that is not.
import { readUint32 } from "../../core/bytes.ts";
import { hasCode } from "../../core/codes.ts";
import { errorAt, type Finding, warningAt } from "../../core/finding.ts";
import { FileSource } from "../../io/file_source.ts";
import { statOf } from "../../io/files.ts";
import { basename, dirname, join } from "../../io/paths.ts";
import { readFullySync } from "../../io/source.ts";
import { checkTrailer } from "../../io/trailer.ts";
import { HIDDEN_INDEX, listHiddenPacks } from "../../midx/packs/hidden.ts";
import { type Pack, PACK_HEADER_SIZE, PACK_SIGNATURE } from "../../objects/pack/pack.ts";
import { faultOf, findingsOf, unlessDamaged } from "../faults.ts";
import { filesIn } from "../index_files.ts";
import { refetchCommand } from "../remedies/lost_history.ts";
import {
  filesOfPack,
  gatherCommand,
  reindexCommand,
  replaceCommand,
  retireCommand,
} from "../remedies/packs.ts";
import { comment } from "../remedies/shell.ts";
import type { CheckContext } from "./context.ts";
import { type CopyCount, countCopies } from "./copies.ts";
import { checkCruftTimes } from "./cruft.ts";
import { checkPackCompanions } from "./pack_companions.ts";
import type { HistoryEnds } from "./refs.ts";

const FROM_BACKUP = "restore the pack from a backup, or clone again";

/** The versions of the pack format that Git reads. */
const PACK_VERSIONS = [2, 3];

/** Checks the packs of every object directory, and returns those that are sound. */
export async function checkPacks(
  context: CheckContext,
  ends: HistoryEnds | undefined,
): Promise<Pack[]> {
  const { task } = context;
  const { objects } = context.repo;
  const sound: Pack[] = [];
  const lost: Finding[] = [];
  objects.packs.rescan();
  const packs = objects.packs.all();
  task.begin("Checking packs", packs.length);
  for (const pack of packs) {
    // What was read of it before may since have been mended.
    pack.close();
    const [indexFault] = await checkIndex(context, pack);
    if (indexFault !== undefined) {
      await reportIndex(context, pack, indexFault);
    } else {
      const [packFault] = await checkPackFile(context, pack);
      if (packFault === undefined) sound.push(pack);
      else lost.push(packFault);
    }
    if (task.tick()) await task.pause();
  }

  for (const objectDir of objects.directories) {
    const directory = join(objectDir, "pack");
    reportHiddenPacks(context, directory);
    for (const finding of await checkPairs(context, directory)) lost.push(finding);
    for (const pack of sound.filter((pack) => pack.directory === directory)) {
      const findings = await checkPackCompanions(context, pack);
      for (const it of findings) context.reportRepairable("packs", it, objectDir);
      await checkCruftTimes(context, pack);
    }
  }

  for (const finding of lost) await reportLoss(context, finding, sound, ends);
  return sound;
}

function checkIndex({ task }: CheckContext, pack: Pack): Promise<Finding[]> {
  return findingsOf(pack.pathOf(".idx"), async () => [
    await checkTrailer(pack.index.source, pack.hash, task),
  ]);
}

/** Checks that a pack file matches its index, and in a deep check, its checksum too. */
function checkPackFile({ task, options }: CheckContext, pack: Pack): Promise<Finding[]> {
  return findingsOf(pack.pathOf(".pack"), async () => {
    // Asking for the source opens the pack, which checks it against the index.
    const { source } = pack;
    return options.deep ? [await checkTrailer(source, pack.hash, task)] : [];
  });
}

/** Reports a damaged index. It can be made again, but only from a pack that is whole. */
async function reportIndex(context: CheckContext, pack: Pack, indexFault: Finding): Promise<void> {
  const stem = pack.pathOf("");
  const packFault = await packFileFault(context, `${stem}.pack`);
  if (packFault === undefined) {
    return context.report("packs", indexFault, reindexCommand(context, stem));
  }
  const mayBeInUse = [indexFault, packFault].some((it) => hasCode(it, "unreadable")) ||
    unlessDamaged(() => pack.openPack()) !== undefined;
  const message = `${packFault.message}; its index cannot be used either`;
  const remedy = mayBeInUse ? comment(FROM_BACKUP) : retireCommand(context, stem);
  context.report("packs", { ...packFault, message }, remedy);
}

/** Reports what an `expire` leaves if it is killed while it deletes. */
function reportHiddenPacks(context: CheckContext, directory: string): void {
  const { shell } = context;
  for (const stem of listHiddenPacks(directory)) {
    const file = stem + HIDDEN_INDEX;
    const files = filesOfPack(stem);
    const hasPack = files.includes(`${stem}.pack`);
    const isHidden = hasPack && !files.includes(`${stem}.idx`);
    const message = "an expire is running or was killed, and " +
      (isHidden ? "has hidden this pack from Git" : "has left this index behind");
    const remains = hasPack ? [] : files.filter((path) => !path.endsWith(".idx"));
    const remedy = isHidden
      ? `mv ${shell.path(file, `${stem}.idx`)}`
      : `rm -f ${shell.path(...remains, file)}`;
    context.report("leftovers", warningAt({ file }, "interrupted-expire", message), remedy);
  }
}

/** Reports each pack that has no index, and returns a finding for each index that has no pack. */
async function checkPairs(context: CheckContext, directory: string): Promise<Finding[]> {
  const stemsOf = (names: RegExp) => filesIn(directory, names).map(stemOf);
  // Names with a dot in front, or with "tmp_", are those of packs that are still being written.
  for (const stem of stemsOf(/^(?!\.|tmp_).*\.pack$/s)) {
    if (statOf(`${stem}.idx`) ?? statOf(stem + HIDDEN_INDEX)) continue;
    const file = `${stem}.pack`;
    const fault = await packFileFault(context, file);
    if (fault === undefined) {
      const message = `the pack has no "${basename(stem)}.idx", so Git cannot see its objects`;
      const finding = warningAt({ file }, "pack-without-index", message);
      context.report("packs", finding, reindexCommand(context, stem));
    } else {
      // Without an index Git ignores the file, so it is in no one's way.
      const remedy = hasCode(fault, "unreadable")
        ? comment(FROM_BACKUP)
        : retireCommand(context, stem);
      context.report("packs", { ...fault, severity: "warning" }, remedy);
    }
  }
  return stemsOf(/^(?!\.|tmp_).*\.idx$/s).filter((stem) => !statOf(`${stem}.pack`)?.isFile)
    .map((stem) => errorAt({ file: `${stem}.pack` }, "missing-pack", "the pack is missing"));
}

/** Says how many objects went with a pack, and what can be done about them. */
async function reportLoss(
  context: CheckContext,
  fault: Finding,
  sound: Pack[],
  ends: HistoryEnds | undefined,
): Promise<void> {
  if (hasCode(fault, "unreadable")) return context.report("packs", fault, comment(FROM_BACKUP));
  const stem = stemOf(fault.file);
  let copies: CopyCount;
  try {
    copies = await countCopies(context, stem, sound);
  } catch (error) {
    const indexFault = faultOf(`${stem}.idx`, error);
    const isJunk = !hasCode(indexFault, "unreadable") && hasCode(fault, "missing-pack");
    if (!isJunk) return context.report("packs", indexFault, comment(FROM_BACKUP));
    return reportStray(context, stem, `it has no pack, and is no index: ${indexFault.message}`);
  }

  if (hasCode(fault, "missing-pack") && copies.lost === 0) {
    return reportStray(context, stem, "its pack is gone, and all of its objects are elsewhere");
  }
  const count = copies.lost === 0
    ? "all of its objects are elsewhere too"
    : `no other copy exists of ${copies.lost} of its ${copies.total} objects`;
  const finding = { ...fault, message: `${fault.message}; ${count}` };
  context.report("packs", finding, lossRemedy(context, fault, copies, ends));
}

function reportStray(context: CheckContext, stem: string, message: string): void {
  const finding = warningAt({ file: `${stem}.idx` }, "stray-index", message);
  context.report("packs", finding, retireCommand(context, stem));
}

/** Chooses the remedy for a damaged or missing pack, by where else its objects are. */
function lossRemedy(
  context: CheckContext,
  fault: Finding,
  copies: CopyCount,
  ends: HistoryEnds | undefined,
): string {
  const { repo, shell } = context;
  const stem = stemOf(fault.file);
  const objectDir = dirname(dirname(stem));
  if (copies.lost + copies.atRisk === 0) return retireCommand(context, stem);
  if (objectDir !== repo.objectDir) {
    const doctor = shell.gitchunkFor(objectDir, `doctor${context.options.deep ? " --deep" : ""}`);
    return comment(
      doctor ? `the pack is an alternate's; ask its owner with: ${doctor}` : FROM_BACKUP,
    );
  }
  if (copies.lost === 0 && statOf(`${stem}.promisor`) === undefined) {
    return replaceCommand(context, stem, (index) => gatherCommand(context, index));
  }
  // Git still reads most of a pack whose checksum is wrong, and some of that may be nowhere else.
  const refetch = hasCode(fault, "checksum") ? undefined : refetchCommand(context, ends);
  if (refetch !== undefined) return replaceCommand(context, stem, () => refetch);
  return comment(`${FROM_BACKUP}; move its files away only if git fsck passes without them`);
}

/** Returns a path without its ending, which is what a pack's files have in common. */
function stemOf(path: string): string {
  return path.replace(/\.\w+$/, "");
}

/** Checks a pack's header and checksum without its index, as `git index-pack` would. */
export async function packFileFault(
  { repo, task }: CheckContext,
  file: string,
): Promise<Finding | undefined> {
  const [fault] = await findingsOf(file, async () => {
    using source = new FileSource(file);
    if (source.size < PACK_HEADER_SIZE + repo.objects.idLength) {
      return [errorAt({ file }, "not-a-pack", `a file of ${source.size} bytes is not a pack`)];
    }
    const header = readFullySync(source, new Uint8Array(PACK_HEADER_SIZE), 0);
    const hasHeader = readUint32(header, 0) === PACK_SIGNATURE &&
      PACK_VERSIONS.includes(readUint32(header, 4));
    if (!hasHeader) {
      return [errorAt({ file }, "not-a-pack", "the file is not a pack: it lacks a pack's header")];
    }
    if (await checkTrailer(source, repo.hash, task) === undefined) return [];
    const message = "the pack is cut short or damaged, so no index can be made of it";
    return [errorAt({ file }, "pack-truncated", message)];
  });
  return fault;
}
