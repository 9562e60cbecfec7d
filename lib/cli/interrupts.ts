import { isWindows } from "../io/platform.ts";
import { discardStagedFiles } from "../io/staged_file.ts";
import { prepareForHangUp } from "./hang_up.ts";

// As in a shell, the exit code after a signal is 128 plus the signal's number.
const HANG_UP_CODE = 129;
const STOP_CODES: [Deno.Signal, number][] = [
  ["SIGINT", 130],
  ["SIGTERM", 143],
  isWindows() ? ["SIGBREAK", 149] : ["SIGQUIT", 131],
];

/**
 * Turns the signals that end a program into an abort, so that a write can remove its locks. A
 * second signal removes them and ends the process at once.
 */
export class Interrupts implements Disposable {
  /** What the process should exit with, once a signal has come. */
  exitCode: number | undefined;
  readonly #controller = new AbortController();
  readonly #listeners = new DisposableStack();
  readonly #responseToHangUp = prepareForHangUp();

  constructor() {
    for (const [name, code] of STOP_CODES) this.#listen(name, () => this.#stop(code));
    this.#listen("SIGHUP", () => this.#hangUp());
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  [Symbol.dispose](): void {
    this.#listeners.dispose();
  }

  #listen(name: Deno.Signal, listener: () => void): void {
    Deno.addSignalListener(name, listener);
    this.#listeners.defer(() => Deno.removeSignalListener(name, listener));
  }

  #stop(exitCode: number): void {
    if (this.signal.aborted) exitAtOnce(exitCode);
    this.exitCode = exitCode;
    this.#controller.abort();
  }

  /** Handles SIGHUP. A closing terminal often sends two, so a second one does not force an exit. */
  #hangUp(): void {
    // On Windows the console is closing, and the process is about to be ended.
    if (isWindows()) exitAtOnce(HANG_UP_CODE);
    const response = this.#responseToHangUp();
    if (response === "ignore") return;
    this.exitCode ??= HANG_UP_CODE;
    if (response === "stop") this.#controller.abort();
  }
}

function exitAtOnce(exitCode: number): never {
  discardStagedFiles();
  Deno.exit(exitCode);
}
