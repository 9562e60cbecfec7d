import { createHash } from "node:crypto";
import { type CommandLine, median, peakMemory, timed } from "./process.ts";

/** One side of a race. */
export interface Runner {
  /** The commands of one run, whose times are added up. */
  readonly lines: readonly CommandLine[];
  /** Restores the state that a run starts from. */
  reset?(): void;
  /** Gives what a run has made. Without it, that is the lines that the run prints, in any order. */
  result?(): Uint8Array | string;
}

/** How one side did. */
export interface Standing {
  readonly milliseconds: number;
  readonly megabytes: number;
  /** A hash of each different result that its runs gave. */
  readonly results: Set<string>;
}

/** Runs each side once for its memory, which also warms the caches, and then in turns for time. */
export async function race(
  runners: readonly Runner[],
  cwd: string,
  runs: number,
): Promise<Standing[]> {
  const sides = [];
  for (const runner of runners) {
    runner.reset?.();
    let megabytes = 0;
    for (const line of runner.lines) megabytes = Math.max(megabytes, await peakMemory(line, cwd));
    sides.push({ runner, megabytes, times: [] as number[], results: new Set<string>() });
  }
  for (let run = 0; run < runs; run++) {
    for (const { runner, times, results } of sides) {
      runner.reset?.();
      const steps = runner.lines.map((line) => timed(line, cwd));
      times.push(steps.reduce((sum, { milliseconds }) => sum + milliseconds, 0));
      const printed = steps.flatMap(({ stdout }) => stdout.split("\n"));
      const result = runner.result?.() ?? printed.sort().join("\n");
      results.add(createHash("sha256").update(result).digest("hex"));
    }
  }
  return sides.map(({ times, megabytes, results }) => ({
    milliseconds: median(times),
    megabytes,
    results,
  }));
}
