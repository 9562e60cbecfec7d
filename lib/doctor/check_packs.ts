// Checks that each pack is there and whole, and says what is lost with one that is not.
import { errorAt, type Finding, warningAt } from "../core/finding.ts";
import { FileSource } from "../io/file_source.ts";
import { statOf } from "../io/files.ts";
import { basename, dirname, join } from "../io/paths.ts";
import { checkTrailer } from "../io/trailer.ts";
import type { Pack } from "../objects/pack.ts";
import { PackIndex } from "../objects/pack_index.ts";
import { checkDerivedFiles } from "./check_derived.ts";
import { type Checkup, findingsOf, REFETCH } from "./checkup.ts";
import { filesIn } from "./index_listing.ts";
import { looseIds } from "./loose_ids.ts";

/** Checks the packs of every object directory, and returns those that are sound. */
export async function checkPacks(checkup: Checkup): Promise<Pack[]> {
  const { repo: { objects }, task } = checkup, sound: Pack[] = [], lost: Finding[] = [];
  objects.packs.rescan();
  const packs = objects.packs.all();
  task.begin("Checking packs", packs.length);
  for (const pack of packs) {
    // What was read of it before may since have been mended.
    pack.close();
    const [indexFault] = await checkIndex(checkup, pack);
    const [packFault] = indexFault ? [] : await checkContent(checkup, pack);
    if (indexFault) checkup.report("packs", indexFault, reindexCommand(checkup, pack.pathOf("")));
    else if (packFault) lost.push(packFault);
    else sound.push(pack);
    if (task.tick()) await task.pause();
  }
  for (const objectDir of objects.directories) {
    const directory = join(objectDir, "pack");
    for (const finding of checkPairs(checkup, directory)) lost.push(finding);
    for (const pack of sound.filter((pack) => pack.directory === directory)) {
      const findings = await checkDerivedFiles(checkup, pack);
      for (const it of findings) checkup.reportRepairable("packs", it, objectDir);
    }
  }
  for (const finding of lost) await reportLoss(checkup, finding, sound);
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

/** Reports each pack that has no index, and returns a finding for each index that has no pack. */
function checkPairs(checkup: Checkup, directory: string): Finding[] {
  const stemsOf = (names: RegExp) => filesIn(directory, names).map(stemOf);
  // Names with a dot in front, or with "tmp_", are those of packs that are still being written.
  for (const stem of stemsOf(/^(?!\.|tmp_).*\.pack$/s)) {
    if (statOf(`${stem}.idx`) !== undefined) continue;
    const message = `the pack has no "${basename(stem)}.idx", so Git cannot see its objects`;
    const finding = warningAt({ file: `${stem}.pack` }, "pack-without-index", message);
    checkup.report("packs", finding, reindexCommand(checkup, stem));
  }
  return stemsOf(/^(?!\.|tmp_).*\.idx$/s).filter((stem) => !statOf(`${stem}.pack`)?.isFile)
    .map((stem) => errorAt({ file: `${stem}.pack` }, "missing-pack", "the pack is missing"));
}

/** Says how many objects went with a pack. If none did, its files can just be removed. */
async function reportLoss(checkup: Checkup, fault: Finding, sound: Pack[]): Promise<void> {
  const stem = stemOf(fault.file);
  let lost = Infinity, toll = "";
  await findingsOf(`${stem}.idx`, async () => {
    using source = new FileSource(`${stem}.idx`);
    const index = new PackIndex(source, checkup.repo.hash);
    lost = await countLost(checkup, index, sound);
    toll = lost === 0
      ? "; all of its objects are elsewhere too"
      : `; no other copy exists of ${lost} of its ${index.count} objects`;
    return [];
  });
  const files = filesIn(dirname(stem), /\.(idx|pack|rev|bitmap)$/).filter((it) =>
    stemOf(it) === stem
  );
  const removal = `rm -f ${files.map((path) => checkup.shellPath(path)).join(" ")}`;
  const finding = { ...fault, message: fault.message + toll };
  if (lost === 0 && fault.code === "missing-pack") {
    const message = "its pack is gone, and all of its objects are elsewhere";
    return checkup.report(
      "packs",
      warningAt({ file: `${stem}.idx` }, "stray-index", message),
      removal,
    );
  }
  const isKnownSpare = lost === 0 && fault.code !== "unreadable";
  checkup.report("packs", finding, isKnownSpare ? removal : REFETCH);
}

async function countLost(
  { repo, task }: Checkup,
  index: PackIndex,
  sound: Pack[],
): Promise<number> {
  const loose = new Set(repo.objects.directories.flatMap((it) => looseIds(it, repo.hash)));
  let lost = 0;
  for (let position = 0; position < index.count; position++) {
    const id = index.ids.idAt(position);
    const isPacked = sound.some((pack) => pack.index.ids.find(id) >= 0);
    if (!isPacked && !loose.has(index.ids.hexAt(position))) lost++;
    if (task.tick(0)) await task.pause();
  }
  return lost;
}

/** Git refuses to replace an index that differs from the one that it makes. */
function reindexCommand(checkup: Checkup, stem: string): string {
  const [index, pack] = [".idx", ".pack"].map((ending) => checkup.shellPath(stem + ending));
  return `${statOf(`${stem}.idx`) ? `rm -f ${index} && ` : ""}git index-pack ${pack}`;
}

function stemOf(path: string): string {
  return path.replace(/\.\w+$/, "");
}
