// The parts of AssemblyScript that this folder uses, declared so that Deno's tools can read it too.
// The compiler has them built in, and build.ts hides the imports of this file from it.
export type i32 = number;
export type u8 = number;
export type u16 = number;
export type u32 = number;
export type u64 = number;
export type bool = boolean;

export declare function u32(value: number): u32;
export declare function u64(value: number): u64;
export declare function min<T extends number>(a: T, b: T): number;
export declare function max<T extends number>(a: T, b: T): number;
export declare function bswap<T extends number>(value: T): number;
export declare function load<T>(address: u32, offset?: u32): T;
export declare function store<T>(address: u32, value: T, offset?: u32): void;

/** The address at which the module's own data ends. */
export declare const __heap_base: u32;

export declare const memory: {
  /** Sets some bytes aside for as long as the module lives, and returns their address. */
  data<T = never>(sizeOrValues: number | T[], alignment?: number): u32;
  copy(target: u32, source: u32, length: u32): void;
};
