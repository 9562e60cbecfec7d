// Inflates with the WebAssembly module, which takes a copy of the input and of the output.
import { MalformedError } from "../../core/errors.ts";
import { WasmInstance } from "./instance.ts";
import { Inflation } from "./status.ts";

/** A stream is seldom longer than its output by more than this. */
const USUAL_OVERHEAD = 32;

/** The bytes after its input that the module may read. */
const INPUT_SLACK = 32;

const FAULTS: Partial<Record<Inflation, string>> = {
  [Inflation.BadHeader]: "has no zlib header",
  [Inflation.BadBlockType]: "has an unknown block type",
  [Inflation.BadStoredLength]: "has an invalid stored length",
  [Inflation.BadCodeLengths]: "has invalid code lengths",
  [Inflation.BadCode]: "has an invalid Huffman code",
  [Inflation.BadSymbol]: "has an invalid symbol",
  [Inflation.BadChecksum]: "fails its checksum",
};

/** Inflates zlib streams. The module's memory grows to hold the largest, and never shrinks. */
export class Inflater {
  /** The bytes that the last call wrote. */
  written = 0;
  /** Where the last stream ended in its input. */
  inputEnd = 0;
  readonly #wasm = WasmInstance.get();

  /**
   * Inflates `input` from `start` to `end` into `output`. Gives `Ended`, `InputExhausted`, or `Paused`
   * if the stream has more than fits. The checksum is compared if the stream ends.
   */
  inflate(input: Uint8Array, start: number, end: number, output: Uint8Array): Inflation {
    const wasm = this.#wasm;
    const { exports } = wasm;
    const outputAt = wasm.constants.FREE_MEMORY;
    const inputAt = outputAt + output.length + wasm.constants.OUTPUT_SLACK;
    let status = Inflation.InputExhausted;
    // The input often goes on far beyond the stream, so the copy ends at a guess.
    for (let copiedEnd = start; status === Inflation.InputExhausted && copiedEnd < end;) {
      copiedEnd = Math.min(
        end,
        copiedEnd + 3 * (copiedEnd - start) + output.length + USUAL_OVERHEAD,
      );
      const inputEnd = inputAt + copiedEnd - start;
      wasm.reserve(inputEnd + INPUT_SLACK);
      wasm.bytes.set(input.subarray(start, copiedEnd), inputAt);
      exports.startInflating(inputAt, inputEnd, outputAt);
      status = exports.inflateUpTo(outputAt + output.length + 1);
    }
    if (status === Inflation.InputExhausted) return status;
    if (status > Inflation.Paused) {
      throw new MalformedError(`the compressed data ${FAULTS[status]}`);
    }

    this.written = Math.min(exports.written(), output.length);
    this.inputEnd = start + exports.inputEnd() - inputAt;
    output.set(wasm.bytes.subarray(outputAt, outputAt + this.written));
    return status;
  }
}
