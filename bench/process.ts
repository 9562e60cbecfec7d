// Measures whole processes.

/** A program with its arguments. */
export type CommandLine = readonly [program: string, ...args: string[]];

const ENVIRONMENT = {
  GIT_CONFIG_NOSYSTEM: "1",
  GIT_CONFIG_GLOBAL: "/dev/null",
  NO_COLOR: "1",
  DENO_NO_UPDATE_CHECK: "1",
};

function commandOf([program, ...args]: CommandLine, cwd: string): Deno.Command {
  return new Deno.Command(program, {
    args,
    cwd,
    env: ENVIRONMENT,
    stdout: "piped",
    stderr: "piped",
  });
}

/** Runs a process that must succeed, and returns its output and wall time. */
export function timed(line: CommandLine, cwd: string): { stdout: string; milliseconds: number } {
  const start = performance.now();
  const result = commandOf(line, cwd).outputSync();
  const milliseconds = performance.now() - start;
  const decoder = new TextDecoder();
  if (!result.success) {
    throw new Error(`${line.join(" ")} failed: ${decoder.decode(result.stderr)}`);
  }
  return { stdout: decoder.decode(result.stdout), milliseconds };
}

/**
 * Runs a process and returns its peak resident memory in MB, or NaN without Linux's /proc. The
 * watching takes CPU time, so such a run is never a timed one.
 */
export async function peakMemory(line: CommandLine, cwd: string): Promise<number> {
  const child = commandOf(line, cwd).spawn();
  let peak = NaN;
  const watch = setInterval(() => {
    peak = Math.max(peak || 0, highWaterMark(child.pid)) || NaN;
  }, 1);
  await child.output().finally(() => clearInterval(watch));
  return peak;
}

/** A process's peak resident memory so far in MB, or 0 if that cannot be read. */
export function highWaterMark(pid: number): number {
  try {
    const [, kibibytes] = /VmHWM:\s*(\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/status`)) ?? [];
    return Number(kibibytes ?? 0) * 1024 / 1e6;
  } catch {
    return 0;
  }
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}
