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
import { type Checkup, faultOf, findingsOf, unlessDamaged } from "./context.ts";
import { type Toll, tollOf } from "./copies.ts";
import { checkDerivedFiles } from "./pack_companions.ts";
import type { Ends } from "./refs.ts";

const FROM_BACKUP = "restore the pack from a backup, or clone again";

/** Checks the packs of every object directory, and returns those that are sound. */
export async function checkPacks(checkup: Checkup, ends: Ends | undefined): Promise<Pack[]> {
  const { repo: { objects }, task } = checkup;
  const sound: Pack[] = [];
  const lost: Finding[] = [];
  objects.packs.rescan();
  const packs = objects.packs.all();
  task.begin("Checking packs", packs.length);
  for (const pack of packs) {
    // What was read of it before may since have been mended.
    pack.close();
    const [indexFault] = await checkIndex(checkup, pack);
    const [packFault] = indexFault ? [] : await checkContent(checkup, pack);
    if (indexFault) await reportIndex(checkup, pack, indexFault);
    else if (packFault) lost.push(packFault);
    else sound.push(pack);
    if (task.tick()) await task.pause();
  }
  for (const objectDir of objects.directories) {
    const directory = join(objectDir, "pack");
    reportHiddenPacks(checkup, directory);
    for (const finding of await checkPairs(checkup, directory)) lost.push(finding);
    for (const pack of sound.filter((pack) => pack.directory === directory)) {
      const findings = await checkDerivedFiles(checkup, pack);
      for (const it of findings) checkup.reportRepairable("packs", it, objectDir);
    }
  }
  for (const finding of lost) await reportLoss(checkup, finding, sound, ends);
  return sound;
}

function checkIndex({ task }: Checkup, pack: Pack): Promise<Finding[]> {
  return findingsOf(pack.pathOf(".idx"), async () => [
    await checkTrailer(pack.index.source, pack.hash, task),
  ]);
}

function checkContent({ task, options }: Checkup, pack: Pack): Promise<Finding[]> {
  return findingsOf(pack.pathOf(".pack"), async () => {
    const { source } = pack;
    return options.deep ? [await checkTrailer(source, pack.hash, task)] : [];
  });
}

/** A damaged index can be made again, but just from a pack that is whole. */
async function reportIndex(checkup: Checkup, pack: Pack, indexFault: Finding): Promise<void> {
  const stem = pack.pathOf("");
  const packFault = await packFileFault(checkup, `${stem}.pack`);
  if (packFault === undefined) {
    return checkup.report("packs", indexFault, reindexCommand(checkup, stem));
  }
  const mayBeInUse = [indexFault, packFault].some((it) => hasCode(it, "unreadable")) ||
    unlessDamaged(() => pack.openPack()) !== undefined;
  const message = `${packFault.message}; its index cannot be used either`;
  const remedy = mayBeInUse ? comment(FROM_BACKUP) : retireCommand(checkup, stem);
  checkup.report("packs", { ...packFault, message }, remedy);
}

/** Reports what an `expire` leaves if it is killed while it deletes. */
function reportHiddenPacks(checkup: Checkup, directory: string): void {
  const { shell } = checkup;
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
    checkup.report("leftovers", warningAt({ file }, "interrupted-expire", message), remedy);
  }
}

/** Reports each pack that has no index, and returns a finding for each index that has no pack. */
async function checkPairs(checkup: Checkup, directory: string): Promise<Finding[]> {
  const stemsOf = (names: RegExp) => filesIn(directory, names).map(stemOf);
  // Names with a dot in front, or with "tmp_", are those of packs that are still being written.
  for (const stem of stemsOf(/^(?!\.|tmp_).*\.pack$/s)) {
    if (statOf(`${stem}.idx`) ?? statOf(stem + HIDDEN_INDEX)) continue;
    const file = `${stem}.pack`;
    const fault = await packFileFault(checkup, file);
    if (fault === undefined) {
      const message = `the pack has no "${basename(stem)}.idx", so Git cannot see its objects`;
      const finding = warningAt({ file }, "pack-without-index", message);
      checkup.report("packs", finding, reindexCommand(checkup, stem));
    } else {
      // Without an index Git ignores the file, so it is in no one's way.
      const remedy = hasCode(fault, "unreadable")
        ? comment(FROM_BACKUP)
        : retireCommand(checkup, stem);
      checkup.report("packs", { ...fault, severity: "warning" }, remedy);
    }
  }
  return stemsOf(/^(?!\.|tmp_).*\.idx$/s).filter((stem) => !statOf(`${stem}.pack`)?.isFile)
    .map((stem) => errorAt({ file: `${stem}.pack` }, "missing-pack", "the pack is missing"));
}

/** Says how many objects went with a pack, and what can be done about them. */
async function reportLoss(
  checkup: Checkup,
  fault: Finding,
  sound: Pack[],
  ends: Ends | undefined,
): Promise<void> {
  if (hasCode(fault, "unreadable")) return checkup.report("packs", fault, comment(FROM_BACKUP));
  const stem = stemOf(fault.file);
  let toll: Toll;
  try {
    toll = await tollOf(checkup, stem, sound);
  } catch (error) {
    const indexFault = faultOf(`${stem}.idx`, error);
    const isJunk = !hasCode(indexFault, "unreadable") && hasCode(fault, "missing-pack");
    if (!isJunk) return checkup.report("packs", indexFault, comment(FROM_BACKUP));
    return reportStray(checkup, stem, `it has no pack, and is no index: ${indexFault.message}`);
  }
  if (hasCode(fault, "missing-pack") && toll.lost === 0) {
    return reportStray(checkup, stem, "its pack is gone, and all of its objects are elsewhere");
  }
  const count = toll.lost === 0
    ? "all of its objects are elsewhere too"
    : `no other copy exists of ${toll.lost} of its ${toll.total} objects`;
  const finding = { ...fault, message: `${fault.message}; ${count}` };
  checkup.report("packs", finding, lossRemedy(checkup, fault, toll, ends));
}

function reportStray(checkup: Checkup, stem: string, message: string): void {
  const finding = warningAt({ file: `${stem}.idx` }, "stray-index", message);
  checkup.report("packs", finding, retireCommand(checkup, stem));
}

function lossRemedy(checkup: Checkup, fault: Finding, toll: Toll, ends: Ends | undefined): string {
  const { repo, shell } = checkup;
  const stem = stemOf(fault.file);
  const objectDir = dirname(dirname(stem));
  if (toll.lost + toll.atRisk === 0) return retireCommand(checkup, stem);
  if (objectDir !== repo.objectDir) {
    const doctor = shell.gitchunkFor(objectDir, `doctor${checkup.options.deep ? " --deep" : ""}`);
    return comment(
      doctor ? `the pack is an alternate's; ask its owner with: ${doctor}` : FROM_BACKUP,
    );
  }
  if (toll.lost === 0 && statOf(`${stem}.promisor`) === undefined) {
    return replaceCommand(checkup, stem, (index) => gatherCommand(checkup, index));
  }
  // Git still reads most of a pack whose checksum is wrong, and some of that may be nowhere else.
  const refetch = hasCode(fault, "checksum") ? undefined : refetchCommand(checkup, ends);
  if (refetch !== undefined) return replaceCommand(checkup, stem, () => refetch);
  return comment(`${FROM_BACKUP}; move its files away only if git fsck passes without them`);
}

function stemOf(path: string): string {
  return path.replace(/\.\w+$/, "");
}

// Judges a pack without its index.

/** Why `git index-pack` would refuse a file, if its header or its checksum tells. */
export async function packFileFault(
  { repo, task }: Checkup,
  file: string,
): Promise<Finding | undefined> {
  const [fault] = await findingsOf(file, async () => {
    using source = new FileSource(file);
    if (source.size < PACK_HEADER_SIZE + repo.objects.idLength) {
      return [errorAt({ file }, "not-a-pack", `a file of ${source.size} bytes is not a pack`)];
    }
    const header = readFullySync(source, new Uint8Array(PACK_HEADER_SIZE), 0);
    if (readUint32(header, 0) !== PACK_SIGNATURE || (readUint32(header, 4) | 1) !== 3) {
      return [errorAt({ file }, "not-a-pack", "the file is not a pack: it lacks a pack's header")];
    }
    if (await checkTrailer(source, repo.hash, task) === undefined) return [];
    const message = "the pack is cut short or damaged, so no index can be made of it";
    return [errorAt({ file }, "pack-truncated", message)];
  });
  return fault;
}
