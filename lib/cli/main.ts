import { GitchunkError } from "../core/errors.ts";
import { grantedEnv } from "../io/permissions.ts";
import { Context } from "./context.ts";
import { dispatch } from "./dispatch.ts";
import { Exit, UsageError } from "./exit.ts";
import { ClosedPipeError } from "./output.ts";

/**
 * Runs a `gitchunk` command line on this process's standard streams.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { main } from "@gitchunk/gitchunk/cli";
 *
 * assert.equal(await main(["merge-base", "--is-ancestor", "main~1", "main"]), 0);
 * ```
 *
 * @param args The arguments after the program's name.
 * @returns The exit code: 0 for success, 1 for "no" or findings, 128 for a fatal error, 129 for
 * wrong usage, and 128 plus the signal's number after an interruption.
 */
export async function main(args: readonly string[]): Promise<number> {
  using context = new Context();
  try {
    try {
      const exitCode = await dispatch(context, args);
      return context.interruption ?? exitCode;
    } finally {
      context.stdout.flush();
    }
  } catch (error) {
    return context.interruption ?? reportFailure(context, error);
  }
}

/** Prints an error as one message, and returns its exit code. */
function reportFailure(context: Context, error: unknown): number {
  if (error instanceof ClosedPipeError) return Exit.CLOSED_PIPE;
  // When cleaning up fails too, the first failure is the one to tell.
  if (error instanceof SuppressedError) return reportFailure(context, error.suppressed);
  context.error(error instanceof Error ? error.message : String(error));
  if (error instanceof UsageError) {
    context.note('Run "gitchunk help" for the commands.');
    return Exit.USAGE;
  }
  if (error instanceof Error && !(error instanceof GitchunkError) && grantedEnv("GITCHUNK_DEBUG")) {
    for (const line of error.stack?.split("\n") ?? []) context.note(line);
  }
  return Exit.FATAL;
}
