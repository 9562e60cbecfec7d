import type { TaskOptions } from "../core/task.ts";
import { resolve } from "../io/paths.ts";
import type { Repository } from "../repository/handle.ts";
import { Interrupts } from "./interrupts.ts";
import { Output } from "./output.ts";
import { ProgressMeter } from "./progress_meter.ts";
import { escapeControls } from "./terminal.ts";

/** How long a job runs before it shows progress that was not asked for. */
const PROGRESS_DELAY_MS = 1000;

/** The options that come before the command. */
export interface GlobalOptions {
  /** The value of each `-C`, in order. */
  readonly directory?: readonly string[];
  readonly config?: readonly string[];
  readonly "git-dir"?: string;
  readonly "literal-pathspecs"?: boolean;
  readonly "replace-objects"?: boolean;
}

/** What a command has of the process: its repository, its streams and its signals. */
export class Context implements Disposable {
  readonly stdout: Output = new Output(Deno.stdout, "standard output");
  globals: GlobalOptions = {};
  readonly #stderr = new Output(Deno.stderr, "standard error");
  #meter: ProgressMeter | undefined;
  #interrupts: Interrupts | undefined;

  /** The exit code for the signal that stopped the command, if one did. */
  get interruption(): number | undefined {
    return this.#interrupts?.exitCode;
  }

  /** Makes a user's path absolute, starting where `-C` says. */
  resolvePath(path = "."): string {
    return resolve(...this.globals.directory ?? [], path);
  }

  /** Opens the repository, with its warnings going to standard error. Use it with `using`. */
  async openRepository(path = "."): Promise<Repository> {
    const { openRepository } = await import("../open_repository.ts");
    const { config = [], "git-dir": gitDir, "replace-objects": replaces = true } = this.globals;
    return await openRepository(this.resolvePath(path), {
      gitDir,
      config: replaces ? config : [...config, "core.useReplaceRefs=false"],
      onWarning: (message) => this.warn(message),
    });
  }

  /**
   * Returns the options for a long call, given the value of `--progress`. From now on a signal
   * aborts that call. A command that never asks has nothing to undo, and dies of a signal at once.
   */
  task(progress?: boolean): TaskOptions {
    this.#interrupts ??= new Interrupts();
    const { signal } = this.#interrupts;
    if (!(progress ?? this.#stderr.isTerminal)) return { signal };
    const delay = progress ? 0 : PROGRESS_DELAY_MS;
    this.#meter ??= new ProgressMeter((text) => this.#writeError(text), delay);
    const meter = this.#meter;
    return { signal, onProgress: (state) => meter.update(state) };
  }

  /** Reads the lines of standard input, without their ends. Blank lines are kept. */
  async readLines(): Promise<string[]> {
    const { decodeLines } = await import("../core/lines.ts");
    const { readStandardInput } = await import("./input.ts");
    return decodeLines(await readStandardInput(this.#interrupts?.signal));
  }

  /** Prints a line on standard error, with control characters escaped. */
  note(message: string): void {
    this.#meter?.endLine();
    this.#writeError(`${escapeControls(message)}\n`);
  }

  /** Prints a note that is labeled as a warning. */
  warn(message: string): void {
    this.#label(this.#stderr.paint("yellow", "warning: "), message);
  }

  /** Prints a note that is labeled as an error. */
  error(message: string): void {
    this.#label(this.#stderr.paint("red", "error: "), message);
  }

  [Symbol.dispose](): void {
    this.#meter?.endLine();
    this.#interrupts?.[Symbol.dispose]();
  }

  #label(label: string, message: string): void {
    this.#meter?.endLine();
    this.#writeError(`${label}${escapeControls(message)}\n`);
  }

  #writeError(text: string): void {
    try {
      this.#stderr.write(text);
      this.#stderr.flush();
    } catch {
      // There is nowhere left to say so, and a lost message is no reason to give up a write.
    }
  }
}
