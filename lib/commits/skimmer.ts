// Skims runs of pack entries for commits of the usual form, with the kernel in wasm/skim.ts.
import { lastAtMost } from "../core/columns.ts";
import { type Pack, PACK_HEADER_SIZE } from "../objects/pack/pack.ts";
import type { PackWindow } from "../objects/pack/window.ts";
import { WasmInstance } from "../objects/wasm/instance.ts";
import type { CommitBatch } from "./batch.ts";
import type { ScanPlan, Stretch } from "./scan_plan.ts";

/** Commits are seldom longer than this when packed, so such an entry may be taken for a blob. */
export const LONG_ENTRY = 2 ** 14;

/** Works on one run at a time, which does not outlast a pause. Entries go by pack position. */
export class Skimmer {
  readonly #wasm = WasmInstance.get();
  readonly #window: PackWindow;
  readonly #idLength: number;
  #runStart = 0;
  #runEnd = 0;
  #stretchStart = 0;

  constructor(window: PackWindow, idLength: number) {
    this.#window = window;
    this.#idLength = idLength;
  }

  /**
   * Loads the entries of a stretch from `start` on, as far as the window has them at once. Returns
   * where that run ends, which is at `start` if that entry cannot be skimmed.
   */
  loadRun(pack: Pack, { order, crcs }: ScanPlan, stretch: Stretch, start: number): number {
    const { offsets } = order;
    const { bytes, words, constants, exports } = this.#wasm;
    const window = this.#window;
    const offset = offsets[start];
    const length = offsets[start + 1] - offset;
    exports.clearSkimmed(this.#idLength);
    this.#runStart = start;
    this.#runEnd = start;
    this.#stretchStart = stretch.start;
    if (crcs === undefined || length <= 0 || length > LONG_ENTRY) return start;
    if (offset < PACK_HEADER_SIZE || offset + length > pack.dataEnd) return start;

    const at = window.cover(pack, offset, length);
    const reach = Math.min(window.origin + window.end, offset + constants.MAX_RUN_BYTES);
    const limit = Math.min(stretch.end, start + constants.MAX_RUN_ENTRIES);
    const end = Math.max(start, lastAtMost(offsets, reach, limit + 1, start));
    const slot = stretch.slot + start - stretch.start;
    bytes.set(window.bytes.subarray(at, at + offsets[end] - offset), constants.RUN_BYTES);
    bytes.set(crcs.subarray(4 * slot, 4 * (slot + end - start)), constants.RUN_CRCS);
    words.set(offsets.subarray(start, end + 1), constants.RUN_OFFSETS / 4);
    this.#runEnd = end;
    return end;
  }

  /** Skims the run from an entry on, and returns the first that is not a commit of the usual form. */
  skimFrom(packPosition: number): number {
    const start = this.#runStart;
    const firstNumber = start - this.#stretchStart;
    return start + this.#wasm.exports.skim(packPosition - start, this.#runEnd - start, firstNumber);
  }

  /** Lends the commits that have been skimmed since the last call. */
  takeCommits(): CommitBatch {
    const { bytes, words, constants, exports } = this.#wasm;
    const numbers = words.subarray(constants.SKIMMED_NUMBERS / 4, exports.skimmedNumbersEnd() / 4);
    const ids = bytes.subarray(constants.SKIMMED_IDS, exports.skimmedIdsEnd());
    exports.clearSkimmed(this.#idLength);
    return { numbers, ids };
  }
}
