import type { Context } from "./context.ts";
import type { Arguments, Flags } from "./flags.ts";

/** A command, as the default export of its file in `commands/`. */
export interface Command<F extends Flags = Flags> {
  /** Its forms, without its name, such as `[<options>] <file>`. */
  readonly usage: readonly string[];
  /** What the help says below the one-line summary. A blank line starts a paragraph. */
  readonly description?: string;
  readonly flags: F;
  /** The names of the operands that it needs, and the most that it takes. The default is none. */
  readonly operands?: { readonly required?: readonly string[]; readonly most: number };
  /** Does the job and returns the exit code, or nothing for success. */
  run(context: Context, args: Arguments<F>): Promise<number | void>;
}

/** Declares a command, giving `run` the types of its flags. */
export function defineCommand<const F extends Flags>(command: Command<F>): Command<F> {
  return command;
}

/** The flag of every reporting command. */
export const JSON_FLAG = { json: { type: "boolean", help: "Print the result as JSON" } } as const;

/** The flag of every long command. Pass its value to `context.task`. */
export const PROGRESS_FLAG = {
  progress: {
    type: "boolean",
    shown: "--[no-]x",
    help: "Show progress; the default is to show it on a terminal",
  },
} as const;

/** The flag of every command that can use workers. */
export const THREADS_FLAG = {
  threads: { type: "size", value: "n", help: "Use at most this many threads; 0 fits the machine" },
} as const;

/** The flags of all `commit-graph` and `multi-pack-index` commands. They may precede the verb. */
export const INDEX_FLAGS = {
  "object-dir": {
    type: "string",
    value: "dir",
    help: "Work on this object directory: the repository's own, or an alternate",
  },
  ...PROGRESS_FLAG,
} as const;
