// Decides whether a layer may be relied on. A flipped bit shows in nothing but the checksum, and
// hashing a large file can cost more than the rest of a job, so each caller says how far to go.
import { CorruptFileError } from "../core/errors.ts";
import { errorFromFinding, type Finding } from "../core/finding.ts";
import { Slots } from "../core/slots.ts";
import type { Task } from "../core/task.ts";
import { checkTrailer } from "../io/trailer.ts";
import type { Chain, Layer } from "./chain.ts";

/** The open layers that have been hashed and found sound. */
const soundLayers = new WeakSet<Layer>();

/** Calls that share a layer take turns, so that all but the first find it hashed. */
const hashingTurns = new WeakMap<Layer, Slots>();

/** Hashes the layers of at most some size, and returns the finding for the first wrong checksum. */
export async function findChecksumFault(
  layers: readonly Layer[],
  task: Task,
  maxSize = Infinity,
): Promise<Finding | undefined> {
  for (const layer of layers) {
    if (layer.file.size > maxSize || soundLayers.has(layer)) continue;
    if (!hashingTurns.has(layer)) hashingTurns.set(layer, new Slots(1));
    using _turn = await hashingTurns.get(layer)!.take(task);
    if (soundLayers.has(layer)) continue;
    const fault = await checkTrailer(layer.file.source, layer.file.hash, task);
    if (fault !== undefined) return fault;
    soundLayers.add(layer);
  }
}

/** Throws a `CorruptFileError` unless the layers of at most some size have the right checksums. */
export async function requireChecksums(
  layers: readonly Layer[],
  task: Task,
  maxSize = Infinity,
): Promise<void> {
  const fault = await findChecksumFault(layers, task, maxSize);
  if (fault !== undefined) throw errorFromFinding(fault);
}

/** Throws a `CorruptFileError` unless every layer could be opened and has the right checksum. */
export async function requireSoundChain(chain: Chain<Layer>, task: Task): Promise<void> {
  if (chain.faults.length > 0) throw errorFromFinding(chain.faults[0]);
  await requireChecksums(chain.layers, task);
}

/** Tells whether a layer's checksum has been found right. */
export function isKnownSound(layer: Layer): boolean {
  return soundLayers.has(layer);
}

/** The number of the layer whose damage an error reports, or -1 if it has another cause. */
export function blamedLayer(error: unknown, layers: readonly Layer[]): number {
  if (!(error instanceof CorruptFileError)) return -1;
  return layers.findIndex(({ file }) => file.name === error.file);
}
