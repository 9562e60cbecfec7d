// Carries a plan out: merges, writes the file and its bitmap, and only then changes what is there.
import type { BitmapRequest } from "../../bitmap/settings.ts";
import { failure } from "../../core/errors.ts";
import { isNotFound, listDirectory, removeFile, statOf } from "../../io/files.ts";
import { join } from "../../io/paths.ts";
import { type FileMode, StagedFile } from "../../io/staged_file.ts";
import type { IndexPaths } from "../../layers/chain_file.ts";
import {
  commitChain,
  commitSingle,
  linkIntoChain,
  stageChain,
  tidyUp,
} from "../../layers/install.ts";
import { statPack } from "../../objects/pack/pack.ts";
import type { MidxContext } from "../context.ts";
import { CHECKSUM_NAMED, companionPath } from "../format.ts";
import type { MidxLayer } from "../layer.ts";
import type { StagedLayer } from "./bitmaps.ts";
import { encodeLayer } from "./encode.ts";
import { MergedEntries } from "./merge.ts";
import type { Form, MultiPackIndexWriteResult } from "./options.ts";
import type { LayerPlan } from "./plan.ts";

/** How to carry a plan out. */
export interface InstallOptions {
  readonly form: Form;
  /** Layers that stay on top of the new one. */
  readonly above?: readonly MidxLayer[];
  readonly bitmap?: BitmapRequest;
  /** The layers of an old index that the new file replaces, whose bitmaps it may build on. */
  readonly replaced?: readonly MidxLayer[];
}

/** Writes and installs the file that a plan describes. */
export async function writeLayer(
  context: MidxContext,
  plan: LayerPlan,
  options: InstallOptions,
): Promise<MultiPackIndexWriteResult> {
  const { repo, paths, task, threads } = context;
  const { hash, sharing } = repo;
  const isSingle = options.form === "single";
  if (plan.packNames.length === 0) {
    throw failure("no-packs", `Cannot index "${paths.packDir}": there is no pack to list`);
  }

  const { idLength } = repo.objects;
  const entries = await MergedEntries.of(plan.sources, {
    idLength,
    base: plan.base,
    task,
    threads,
  });
  if (entries.count === 0 && !isSingle) {
    // Git cannot verify a layer without objects, nor use bitmaps in a chain that has one.
    repo.warn("The packs hold no object that the chain lacks, so no layer was added");
    return { written: false, reason: "no-objects" };
  }
  const bitmap = entries.count > 0 ? options.bitmap : undefined;
  if (options.bitmap && !bitmap) repo.warn("The packs are empty, so no bitmap was written");

  using staged = isSingle
    ? StagedFile.temporary(paths.packDir, "tmp_midx_", { mode: 0o666, sharing })
    : StagedFile.temporary(paths.chainDir, "tmp_midx_", { mode: 0o444, sharing });
  const content = { plan, entries, ordered: bitmap !== undefined };
  const checksum = await encodeLayer(staged, content, { hash, task });
  staged.seal();
  const layer = { path: staged.path, base: plan.base, replaced: options.replaced };
  using bitmaps = bitmap ? await stageBitmaps(context, layer, bitmap) : undefined;
  // A pause is the last chance to see a signal.
  await task.pause();
  task.end();

  const layers = [...plan.base.layers, plan, ...options.above ?? []];
  const listed = layers.flatMap(({ packNames }) => packNames);
  requireStillPresent(context, listed);
  bitmaps?.commit();
  if (isSingle) installSingle(context, staged, checksum);
  else installLayer(context, { staged, checksum, below: plan.base.layers }, options);
  if (options.form !== "unlisted") withdrawIfStale(context, listed);
  const path = isSingle ? paths.single : paths.layer(checksum);
  return { written: true, path, checksum, packs: plan.packNames.length, objects: entries.count };
}

/** Loads the bitmap writer, which most writes do not need, and stages the new layer's bitmap. */
async function stageBitmaps(
  context: MidxContext,
  layer: StagedLayer,
  request: BitmapRequest,
): Promise<Disposable & { commit(): void }> {
  const { StagedBitmaps } = await import("./bitmaps.ts");
  return await StagedBitmaps.of(context, layer, request);
}

/** Throws a `not-found` error if a `git gc` or `git repack` has deleted one of some packs. */
function requireStillPresent({ paths }: MidxContext, packNames: readonly string[]): void {
  const gone = packNames.find((name) => statPack(paths.packDir, name) === undefined);
  if (gone === undefined) return;
  throw failure(
    "not-found",
    `Cannot index "${paths.packDir}": another process has just deleted "${gone}"; try again`,
  );
}

/**
 * Removes the new index, and throws, if a pack went while it was being installed. Git removes an
 * index that lists a pack which it deletes, but it may have looked a moment too early. An index
 * that points into a deleted pack hides the other copies of its objects from Git.
 */
function withdrawIfStale(context: MidxContext, packNames: readonly string[]): void {
  try {
    requireStillPresent(context, packNames);
  } catch (error) {
    if (isNotFound(error)) {
      removeFile(context.paths.chain);
      removeFile(context.paths.single);
    }
    throw error;
  }
}

/** Moves a staged layer into the chain's folder, and lists it in the chain unless told not to. */
function installLayer(
  context: MidxContext,
  layer: { staged: StagedFile; checksum: string; below: readonly MidxLayer[] },
  { form, above = [], bitmap }: InstallOptions,
): void {
  const { paths, repo } = context;
  const { staged, checksum, below } = layer;
  const mode = { mode: 0o444, sharing: repo.sharing };
  if (linkIntoChain(paths, below[0], mode)) linkCompanions(paths, below[0], mode);
  staged.commit(paths.layer(checksum));
  if (form === "unlisted") return;

  if (bitmap === undefined) removeBitmaps(context, above);
  installChain(context, [...below, layer, ...above].map(({ checksum }) => checksum));
}

/**
 * Removes the bitmaps of the layers above a new one that has none, from the top down. Git crashes
 * on a chain with such a gap.
 */
function removeBitmaps({ repo }: MidxContext, layers: readonly MidxLayer[]): void {
  for (const { bitmapPath } of layers.toReversed()) {
    if (statOf(bitmapPath) === undefined) continue;
    removeFile(bitmapPath);
    repo.warn(`Removed "${bitmapPath}": it needs a bitmap in the compacted layer below it`);
  }
}

/** Makes a staged file the index, and removes the chain and the files of older indexes. */
function installSingle(context: MidxContext, staged: StagedFile, checksum: string): void {
  const { paths } = context;
  commitSingle(paths, staged);
  sweep(context, paths.chainDir);
  sweep(context, paths.packDir, { keep: [checksum] });
}

/** Makes layers that are in place the index, and removes the files of older indexes. */
export function installChain(context: MidxContext, checksums: readonly string[]): void {
  const { paths } = context;
  const { sharing } = context.repo;
  using chain = StagedFile.temporary(paths.chainDir, "tmp_midx_", { mode: 0o666, sharing });
  stageChain(chain, checksums);
  commitChain(paths, chain);
  // Git leaves the bitmap of a single file that has become the whole chain.
  sweep(context, paths.packDir, { keep: checksums.length === 1 ? checksums : [] });
  sweep(context, paths.chainDir, { keep: checksums });
}

/** Gives the single file's bitmap and reverse index second names in the chain's folder. */
function linkCompanions(paths: IndexPaths, { path, checksum }: MidxLayer, mode: FileMode): void {
  for (const kind of ["bitmap", "rev"] as const) {
    const companion = companionPath(path, checksum, kind);
    const target = companionPath(paths.layer(checksum), checksum, kind);
    if (statOf(companion)) StagedFile.link(companion, target, mode);
  }
}

/**
 * Removes the files of a folder that are named after a checksum. It spares the checksums in `keep`,
 * and with `only` it spares the files of other kinds.
 */
export function sweep(
  { repo }: MidxContext,
  directory: string,
  { keep = [], only }: { keep?: readonly string[]; only?: "bitmap" } = {},
): void {
  const unused = listDirectory(directory).filter(({ name, isDirectory }) => {
    const [, checksum, kind] = CHECKSUM_NAMED.exec(name) ?? [];
    if (checksum === undefined || isDirectory || keep.includes(checksum)) return false;
    return only === undefined || kind === only;
  });
  tidyUp(unused.map(({ name }) => join(directory, name)), removeFile, repo.warn);
}
