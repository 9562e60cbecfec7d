// This thread's instance of the WebAssembly module, whose source is in wasm/. It keeps state between
// calls, so whoever uses it must be done before anything is awaited or yielded.
import { BINARY } from "./binary.ts";
import type { Inflation } from "./status.ts";

/** What wasm/module.ts exports. Its source says what each part does. */
interface Exports {
  readonly memory: WebAssembly.Memory;
  startInflating(start: number, end: number, output: number): void;
  inflateUpTo(wanted: number): Inflation;
  written(): number;
  inputEnd(): number;
  clearSkimmed(idLength: number): void;
  skim(first: number, end: number, firstNumber: number): number;
  skimmedNumbersEnd(): number;
  skimmedIdsEnd(): number;
}

/** The addresses and sizes that it exports. */
type Constant =
  | "FREE_MEMORY"
  | "OUTPUT_SLACK"
  | "MAX_RUN_BYTES"
  | "MAX_RUN_ENTRIES"
  | "RUN_BYTES"
  | "RUN_OFFSETS"
  | "RUN_CRCS"
  | "SKIMMED_NUMBERS"
  | "SKIMMED_IDS";

const PAGE_SIZE = 2 ** 16;

/** Whether the module can run. V8's flag `--jitless` takes WebAssembly away. */
export const HAS_WASM: boolean = "WebAssembly" in globalThis;

/** The module's functions, constants and memory. */
export class WasmInstance {
  static #ofThisThread: WasmInstance | undefined;
  readonly exports: Exports;
  readonly constants: Readonly<Record<Constant, number>>;
  /** The memory. `reserve` may replace both views. */
  bytes: Uint8Array;
  words: Uint32Array;

  /** Gives the instance, which is made when it is first needed. */
  static get(): WasmInstance {
    WasmInstance.#ofThisThread ??= new WasmInstance();
    return WasmInstance.#ofThisThread;
  }

  private constructor() {
    const { exports } = new WebAssembly.Instance(
      new WebAssembly.Module(Uint8Array.fromBase64(BINARY)),
    );
    const values = Object.entries(exports).flatMap(([name, exported]) =>
      exported instanceof WebAssembly.Global ? [[name, exported.value]] : []
    );
    this.exports = exports as unknown as Exports;
    this.constants = Object.fromEntries(values);
    this.bytes = new Uint8Array(this.exports.memory.buffer);
    this.words = new Uint32Array(this.exports.memory.buffer);
  }

  /** Makes the memory reach an address. It never shrinks. */
  reserve(end: number): void {
    if (end <= this.bytes.length) return;
    const { memory } = this.exports;
    memory.grow(Math.ceil((end - this.bytes.length) / PAGE_SIZE));
    this.bytes = new Uint8Array(memory.buffer);
    this.words = new Uint32Array(memory.buffer);
  }
}
