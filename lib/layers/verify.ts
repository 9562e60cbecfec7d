// Verifies an index of any chained format: what every layer has, and then what its format adds.
import { checkIdOrder } from "../chunk/id_chunks.ts";
import { readOutlineSync } from "../chunk/outline.ts";
import { hasCode } from "../core/codes.ts";
import type { Finding } from "../core/finding.ts";
import { hashLength } from "../core/hash.ts";
import type { Task } from "../core/task.ts";
import { FileSource } from "../io/file_source.ts";
import { isNotFound } from "../io/files.ts";
import { dirname } from "../io/paths.ts";
import { checkTrailer } from "../io/trailer.ts";
import type { ObjectStore } from "../objects/store.ts";
import type { Chain, Layer } from "./chain.ts";
import { faultOfIndexFile } from "./chain_file.ts";
import { lookUntilSettled } from "./look_again.ts";
import { type IndexDescription, missingLayer, pathsOfLayer } from "./open.ts";

/** A format's part in a verification. */
export interface FormatChecks<Part extends Layer, Opened extends Chain<Part>> {
  readonly objectDir: string;
  readonly index: IndexDescription<Part>;
  open(): Opened;
  /** Checks only the top layer of those that open. */
  readonly topLayerOnly?: boolean;
  /**
   * Checks some layers of an open chain. `checkFiles` gives, by layer, the findings that are common
   * to all formats. It may be called early, to fill a wait, and its findings are reported anyway.
   */
  checkLayers(
    chain: Opened,
    layers: readonly Part[],
    checkFiles: () => Promise<Finding[][]>,
  ): Promise<Finding[]>;
  /** Tells whether another process's work in progress could have caused a finding. */
  isSuspect(finding: Finding): boolean;
  /** Checks what can be checked of a layer whose base could not be opened. */
  checkAlone(layer: Part): Finding[] | Promise<Finding[]>;
}

/** Verifies an index, and looks again if another process changes its files meanwhile. */
export function verifyIndex<Part extends Layer, Opened extends Chain<Part>>(
  objects: ObjectStore,
  checks: FormatChecks<Part, Opened>,
  task: Task,
): Promise<Finding[]> {
  const { single, chainDir } = checks.index.paths;
  return lookUntilSettled(objects, {
    objectDir: checks.objectDir,
    indexFolders: [dirname(single), chainDir],
    check: () => verifyOnce(checks, task),
    suspectsIn: (findings) => findings.filter(checks.isSuspect),
  });
}

/** Opens an index and checks all of it, the layers above a broken one included. */
async function verifyOnce<Part extends Layer, Opened extends Chain<Part>>(
  checks: FormatChecks<Part, Opened>,
  task: Task,
): Promise<Finding[]> {
  using chain = checks.open();
  const layers = checks.topLayerOnly ? chain.layers.slice(-1) : chain.layers;
  let fileFindings: Promise<Finding[][]> | undefined;
  function checkFiles(): Promise<Finding[][]> {
    fileFindings ??= Array.fromAsync(layers, (layer) => checkFile(layer, task));
    return fileFindings;
  }

  const formatFindings = layers.length > 0
    ? await checks.checkLayers(chain, layers, checkFiles)
    : [];
  const groups = await Array.fromAsync(chain.faults, (fault) => explain(checks.index, fault, task));
  groups.push(...await checkFiles(), formatFindings);
  for (const [above, checksum] of chain.unopened.entries()) {
    groups.push(await checkUnopened(checks, checksum, chain.layers.length + 1 + above, task));
  }
  task.end();
  return groups.flat();
}

/** Checks a layer's checksum, and the order of its IDs. */
async function checkFile({ file, ids }: Layer, task: Task): Promise<Finding[]> {
  const checksumFault = await checkTrailer(file.source, file.hash, task);
  const findings = await task.run(checkIdOrder(file, ids));
  return checksumFault === undefined ? findings : [checksumFault, ...findings];
}

/** Checks a layer that lies above one at fault. `line` is its line in the chain file, from 0. */
async function checkUnopened<Part extends Layer>(
  { index, checkAlone }: Pick<FormatChecks<Part, Chain<Part>>, "index" | "checkAlone">,
  checksum: string,
  line: number,
  task: Task,
): Promise<Finding[]> {
  for (const path of pathsOfLayer(index, checksum)) {
    try {
      using layer = index.open(path, []);
      return (await checkFile(layer, task)).concat(await checkAlone(layer));
    } catch (error) {
      if (!isNotFound(error)) return await explain(index, faultOfIndexFile(path, error), task);
    }
  }
  return [missingLayer(index.paths, line, checksum)];
}

/**
 * Lists the faults of a file that did not open: all those of its header and table of contents, and
 * a wrong checksum. Opening stops at the first.
 */
async function explain(
  { format, paths, hash = "sha1" }: Pick<IndexDescription<Layer>, "format" | "paths" | "hash">,
  first: Finding,
  task: Task,
): Promise<Finding[]> {
  if (first.file === paths.chain || hasCode(first, "unreadable")) return [first];
  using source = new FileSource(first.file);
  const { faults } = readOutlineSync(format, source, hash);
  const findings = faults.length > 0 ? [...faults] : [first];
  const hasTrailer = source.size >= hashLength(hash);
  const checksumFault = hasTrailer ? await checkTrailer(source, hash, task) : undefined;
  return checksumFault === undefined ? findings : [...findings, checksumFault];
}
