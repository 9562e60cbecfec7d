// Works out the content of the file that a write adds. Nothing is changed on disk here.
import type { DataChunk } from "../../chunk/write_file.ts";
import { CommitLoader } from "../../commits/loader.ts";
import { CommitTable } from "../../commits/table.ts";
import { failure } from "../../core/errors.ts";
import { CHEAP_TO_HASH } from "../../core/hash.ts";
import type { Task } from "../../core/task.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import type { GraphChain } from "../chain.ts";
import { DEFAULT_FILTER_SETTINGS, type FilterSettings } from "../filters/bloom.ts";
import { graphPaths, NO_PARENT } from "../format.ts";
import type { GraphLayer } from "../layer.ts";
import type { GraphSettings } from "../settings.ts";
import { requireSoundParents, requireUsableLayers } from "./base_checks.ts";
import { encodeLayer, type LayerContent } from "./encode.ts";
import { Generations } from "./generations.ts";
import type { WriteCommitGraphOptions } from "./options.ts";
import { Selection } from "./selection.ts";
import { addOldCommits, addStartingPoints } from "./starting_points.ts";

/** One call of `writeCommitGraph`. */
export interface WriteJob {
  readonly repository: LocalRepository;
  readonly objectDir: string;
  readonly options: WriteCommitGraphOptions;
  readonly settings: GraphSettings;
  readonly task: Task;
}

/** A file that is ready to be written. */
export interface LayerPlan {
  readonly chunks: readonly DataChunk[];
  readonly commits: number;
  /** The old layers that stay under it. */
  readonly base: readonly GraphLayer[];
  /** The old layers that it takes the place of. */
  readonly replaced: readonly GraphLayer[];
}

/**
 * Plans a write over an old graph, or says why there is nothing to write. `top` is the top layer
 * that was found, even if it has since proved damaged and is not in `old`.
 */
export async function planLayer(
  job: WriteJob,
  old: GraphChain,
  top: GraphLayer | undefined,
): Promise<LayerPlan | "no-commits" | "up-to-date"> {
  const { repository, objectDir, options, task } = job;
  const { split } = options;
  const from = options.from ?? "packs";
  const filters = chooseFilters(job, top, old.layers.at(-1) === top);
  const maxNewFilters = options.maxNewFilters ?? configuredMaxNewFilters(repository);
  const isExtending = Boolean(split) && split !== "replace";
  if (isExtending) await requireUsableLayers(old.layers, task, CHEAP_TO_HASH);
  else if (split || filters || options.append || typeof from === "object") {
    await requireUsableLayers(old.layers, task);
  }

  const selection = await select(job, old, isExtending);
  if (selection.members.length === 0 && split !== "replace") {
    return isExtending && old.count > 0 ? "up-to-date" : "no-commits";
  }
  const kept = isExtending
    ? layersToKeep(old.layers, selection.members.length, objectDir, options)
    : 0;
  const base = old.layers.slice(0, kept);
  const replaced = old.layers.slice(kept);
  if (isExtending && replaced.length > 0) {
    await requireUsableLayers(replaced, task);
    await selection.absorb(replaced, task);
  }
  if (kept > 0) await requireSoundParents(selection, task);

  const content = describe(job, selection, base);
  const filterChunks = filters === undefined
    ? []
    : await (await import("./filters.ts")).planFilters(job, content, filters, maxNewFilters);
  const chunks = encodeLayer(content, filterChunks);
  return { chunks, commits: content.rows.length, base, replaced };
}

async function select(job: WriteJob, old: GraphChain, isExtending: boolean): Promise<Selection> {
  const { repository, options, task } = job;
  const use = isExtending ? "extend" : options.split ? "copy" : "ignore";
  const loader = new CommitLoader(new CommitTable(repository.objects), {
    task,
    threads: options.threads,
    expectsAll: use === "ignore" || old.count === 0,
  });
  const selection = new Selection(loader, old, use);
  const context = { ...job, selection };
  await addStartingPoints(options.from ?? "packs", context);
  if (options.append && !isExtending) await addOldCommits(context);
  await selection.addAncestors(task);
  return selection;
}

function describe(job: WriteJob, selection: Selection, base: readonly GraphLayer[]): LayerContent {
  const { generationVersion } = job.settings;
  const total = base.reduce((count, layer) => count + layer.count, selection.members.length);
  if (total >= NO_PARENT) {
    const message = `Cannot write ${total} commits: a commit-graph holds fewer than ${NO_PARENT}`;
    throw failure("limit", message);
  }
  const generations = new Generations(selection);
  const wantsDates = base.length === 0
    ? generationVersion === 2
    : generationVersion >= 2 && base.at(-1)!.hasCorrectedDates;
  if (wantsDates && generations.hasWrapped) {
    job.repository.warn("Leaving out corrected dates: a negative commit date makes them overflow");
  }
  const rows = selection.table.ids.sort(selection.members);
  const withCorrectedDates = wantsDates && !generations.hasWrapped;
  return { selection, rows, generations, withCorrectedDates, base };
}

/** The settings of the filters to write, if any. A damaged top layer still says that it had some. */
function chooseFilters(
  { repository, options, settings }: WriteJob,
  top: GraphLayer | undefined,
  isTopSound: boolean,
): FilterSettings | undefined {
  const existing = settings.filterVersion === 0 ? undefined : top?.filters;
  const isConfigured = repository.config.getBoolean("commitGraph.changedPaths") ?? false;
  if (!(options.changedPaths ?? (isConfigured || existing !== undefined))) return undefined;
  const asked = options.filterVersion ?? settings.filterVersion;
  const version = (asked === -1 ? existing?.settings.version : asked) === 2 ? 2 : 1;
  const shape = isTopSound && existing?.isUsable ? existing.settings : DEFAULT_FILTER_SETTINGS;
  return { ...shape, version };
}

function configuredMaxNewFilters({ config }: LocalRepository): number {
  return config.getInteger("commitGraph.maxNewFilters", { checkOverridden: true }) ?? -1;
}

const DEFAULT_SIZE_MULTIPLE = 2;

/** Tells whether an object directory holds a layer, in either form. */
export function isLayerOf(objectDir: string, layer: GraphLayer): boolean {
  const paths = graphPaths(objectDir);
  return layer.file.name === paths.single || layer.file.name === paths.layer(layer.checksum);
}

/** The number of a chain's layers that stay under a new one. Those above are merged into it. */
export function layersToKeep(
  layers: readonly GraphLayer[],
  newCommits: number,
  objectDir: string,
  { split, sizeMultiple, maxCommits }: WriteCommitGraphOptions,
): number {
  let kept = layers.length;
  let gathered = newCommits;
  while (split !== "no-merge" && kept > 0 && isLayerOf(objectDir, layers[kept - 1])) {
    const { count } = layers[kept - 1];
    const isSmall = count <= (sizeMultiple || DEFAULT_SIZE_MULTIPLE) * gathered;
    if (!isSmall && gathered <= (maxCommits || Infinity)) break;
    gathered += count;
    kept--;
  }
  // A chain cannot name an alternate's single file, and it is not ours to move.
  const isSingle = kept === 1 && !layers[0].file.name.endsWith(".graph");
  return isSingle && !isLayerOf(objectDir, layers[0]) ? 0 : kept;
}
