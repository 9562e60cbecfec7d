/** Git's exit codes. */
export const Exit = {
  SUCCESS: 0,
  /** The answer is "no", or a check found damage. */
  NO: 1,
  FATAL: 128,
  USAGE: 129,
  /** What a shell shows for a program that SIGPIPE ended. */
  CLOSED_PIPE: 141,
} as const;

/** The command line makes no sense. The message is shown with the command's usage. */
export class UsageError extends Error {
  override name: string = "UsageError";
}
