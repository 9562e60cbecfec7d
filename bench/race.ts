import { createHash } from "node:crypto";
import { type CommandLine, median, peakMemory, timed } from "./process.ts";

/** One side of a race. */
export interface Runner {
  readonly line: CommandLine;
  /** Restores the state that a run starts from. */
  reset?(): void;
  /** The file that a run makes. Without it, the result is the lines that it prints, in any order. */
  readonly resultFile?: string;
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
    const megabytes = await peakMemory(runner.line, cwd);
    sides.push({ runner, megabytes, times: [] as number[], results: new Set<string>() });
  }
  for (let run = 0; run < runs; run++) {
    for (const { runner, times, results } of sides) {
      runner.reset?.();
      const { stdout, milliseconds } = timed(runner.line, cwd);
      const hash = createHash("sha256");
      times.push(milliseconds);
      if (runner.resultFile === undefined) hash.update(stdout.split("\n").sort().join("\n"));
      else for await (const piece of Deno.openSync(runner.resultFile).readable) hash.update(piece);
      results.add(hash.digest("hex"));
    }
  }
  return sides.map(({ times, megabytes, results }) => ({
    milliseconds: median(times),
    megabytes,
    results,
  }));
}
