// Once Deno listens for any signal, it takes SIGHUP over too, even where `nohup` had it ignored. So
// the command has to find out for itself whether it was meant to outlive its terminal.
import { GitchunkError } from "../core/errors.ts";
import { readText } from "../io/files.ts";
import { basename } from "../io/paths.ts";
import { canRead, grantedEnv } from "../io/permissions.ts";

const PROCESS_STATUS = "/proc/self/status";
const SIGHUP_BIT = 1;

/**
 * What SIGHUP does: `stop` the command, `ignore` it, or, where it cannot be told which was meant,
 * `finish` the work and then report the signal. None of them leaves a lock.
 */
export type HangUpResponse = "stop" | "ignore" | "finish";

/**
 * Looks at how the process was started, and gives a function that decides on the response. Call it
 * before the first signal listener is added.
 */
export function prepareForHangUp(): () => HangUpResponse {
  const isIgnored = isIgnoredByKernel();
  if (isIgnored !== undefined) return () => isIgnored ? "ignore" : "stop";
  // `nohup` leaves neither stream on a terminal.
  if (Deno.stdout.isTerminal() || Deno.stderr.isTerminal()) return () => "stop";
  return () => isStartedByNohup() || !isOutputAwaited() ? "ignore" : "finish";
}

/** Asks Linux whether SIGHUP is ignored. Deno allows that only under `--allow-all`. */
function isIgnoredByKernel(): boolean | undefined {
  try {
    const mayExist = Deno.build.os === "linux" && canRead(PROCESS_STATUS);
    const status = mayExist ? readText(PROCESS_STATUS) : undefined;
    const lastDigit = /^SigIgn:\s*[0-9a-f]*([0-9a-f])$/m.exec(status ?? "")?.[1];
    return lastDigit === undefined ? undefined : (parseInt(lastDigit, 16) & SIGHUP_BIT) !== 0;
  } catch (error) {
    if (error instanceof GitchunkError) return undefined;
    throw error;
  }
}

/** Tells whether `nohup` started this process. Most shells put the program they start in `_`. */
function isStartedByNohup(): boolean {
  return basename(grantedEnv("_") ?? "") === "nohup";
}

/** Tells whether standard output goes to another program, and not to a file or to nowhere. */
function isOutputAwaited(): boolean {
  const output = process.getBuiltinModule("node:fs").fstatSync(1);
  return output.isFIFO() || output.isSocket();
}
