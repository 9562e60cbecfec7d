// Works out the content of the file that a write adds. Nothing is changed on disk here.
import type { DataChunk } from "../../chunk/write_file.ts";
import { CommitLoader } from "../../commits/loader.ts";
import { CommitTable } from "../../commits/table.ts";
import { failure } from "../../core/errors.ts";
import { CHEAP_TO_HASH } from "../../core/hash.ts";
import type { Steps } from "../../core/steps.ts";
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
import { type OldGraphUse, Selection } from "./selection.ts";
import { addOldCommits, addStartingPoints } from "./starting_points.ts";

const DEFAULT_SIZE_MULTIPLE = 2;

/** What one call of `writeCommitGraph` works with. */
export interface WriteContext {
  readonly repo: LocalRepository;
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
  context: WriteContext,
  old: GraphChain,
  top: GraphLayer | undefined,
): Promise<LayerPlan | "no-commits" | "up-to-date"> {
  const { repo, objectDir, options, task } = context;
  const { split } = options;
  const from = options.from ?? "packs";
  const filters = chooseFilters(context, top, old.layers.at(-1) === top);
  const maxNewFilters = options.maxNewFilters ?? configuredMaxNewFilters(repo);
  const isExtending = oldGraphUse(options) === "extend";
  const takesFromOld = split || filters || options.append || typeof from === "object";
  if (isExtending) await requireUsableLayers(old.layers, task, CHEAP_TO_HASH);
  else if (takesFromOld) await requireUsableLayers(old.layers, task);

  const selection = await select(context, old);
  if (selection.selected.length === 0 && split !== "replace") {
    return isExtending && old.count > 0 ? "up-to-date" : "no-commits";
  }

  const kept = isExtending
    ? layersToKeep(old.layers, selection.selected.length, objectDir, options)
    : 0;
  const base = old.layers.slice(0, kept);
  const replaced = old.layers.slice(kept);
  if (isExtending && replaced.length > 0) {
    await requireUsableLayers(replaced, task);
    await selection.mergeLayers(replaced, task);
  }
  if (kept > 0) await requireSoundParents(selection, task);

  const content = await task.run(contentOf(context, selection, base));
  let filterChunks: DataChunk[] = [];
  if (filters !== undefined) {
    const { planFilters } = await import("./filters.ts");
    filterChunks = await planFilters(context, content, filters, maxNewFilters);
  }
  if (task.isPauseDue()) await task.pause();
  const chunks = encodeLayer(content, filterChunks);
  return { chunks, commits: content.rows.length, base, replaced };
}

/** What a write does with the commits that the old graph has. */
function oldGraphUse({ split }: WriteCommitGraphOptions): OldGraphUse {
  if (split === "replace") return "copy";
  return split ? "extend" : "ignore";
}

/** Selects the commits of the new file: the starting points and their ancestors. */
async function select(context: WriteContext, old: GraphChain): Promise<Selection> {
  const { repo, options, task } = context;
  const use = oldGraphUse(options);
  const loader = new CommitLoader(new CommitTable(repo.objects), {
    task,
    threads: options.threads,
    expectsAll: use === "ignore" || old.count === 0,
  });
  const selection = new Selection(loader, old, use);
  const start = { ...context, selection };
  await addStartingPoints(options.from ?? "packs", start);
  if (options.append && use !== "extend") await addOldCommits(start);
  await selection.addAncestors(task);
  return selection;
}

/** Sorts the selected commits, and works out their generation numbers. */
function* contentOf(
  context: WriteContext,
  selection: Selection,
  base: readonly GraphLayer[],
): Steps<LayerContent> {
  const { generationVersion } = context.settings;
  const total = base.reduce((count, layer) => count + layer.count, selection.selected.length);
  if (total >= NO_PARENT) {
    const message = `Cannot write ${total} commits: a commit-graph holds fewer than ${NO_PARENT}`;
    throw failure("limit", message);
  }

  const generations = yield* Generations.of(selection);
  const wantsDates = base.length === 0
    ? generationVersion === 2
    : generationVersion >= 2 && base.at(-1)!.hasCorrectedDates;
  if (wantsDates && generations.hasWrapped) {
    context.repo.warn("Leaving out corrected dates: a negative commit date makes them overflow");
  }
  const rows = yield* selection.table.ids.sort(selection.selected);
  const withCorrectedDates = wantsDates && !generations.hasWrapped;
  return { selection, rows, generations, withCorrectedDates, base };
}

/**
 * The settings of the filters to write, if any. A damaged top layer still says that it had some.
 */
function chooseFilters(
  { repo, options, settings }: WriteContext,
  top: GraphLayer | undefined,
  isTopSound: boolean,
): FilterSettings | undefined {
  const existing = settings.filterVersion === 0 ? undefined : top?.filters;
  const isConfigured = repo.config.getBoolean("commitGraph.changedPaths") ?? false;
  if (!(options.changedPaths ?? (isConfigured || existing !== undefined))) return undefined;

  const asked = options.filterVersion ?? settings.filterVersion;
  const wanted = asked === -1 ? existing?.settings.version : asked;
  const version = wanted === 2 ? 2 : 1;
  const shape = isTopSound && existing?.isUsable ? existing.settings : DEFAULT_FILTER_SETTINGS;
  return { ...shape, version };
}

function configuredMaxNewFilters({ config }: LocalRepository): number {
  return config.getInteger("commitGraph.maxNewFilters", { checkOverridden: true }) ?? -1;
}

/** Tells whether an object directory holds a layer, in either form. */
export function isLayerOf(objectDir: string, layer: GraphLayer): boolean {
  const paths = graphPaths(objectDir);
  return layer.file.name === paths.single || layer.file.name === paths.layer(layer.checksum);
}

/** The number of a chain's layers that stay under a new one. Those above are merged into it. */
function layersToKeep(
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
