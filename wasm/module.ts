// The exports of the WebAssembly module. This folder is AssemblyScript, which `deno task wasm`
// compiles into lib/objects/wasm/binary.ts. lib/objects/wasm/instance.ts has the exports' types.
import { __heap_base, type u32 } from "./builtins.ts";

export { inflateUpTo, inputEnd, OUTPUT_SLACK, startInflating, written } from "./inflate.ts";
export {
  clearSkimmed,
  MAX_RUN_BYTES,
  MAX_RUN_ENTRIES,
  RUN_BYTES,
  RUN_CRCS,
  RUN_OFFSETS,
  skim,
  SKIMMED_IDS,
  SKIMMED_NUMBERS,
  skimmedIdsEnd,
  skimmedNumbersEnd,
} from "./skim.ts";

/** The memory from this address on is the caller's. */
export const FREE_MEMORY: u32 = __heap_base;
