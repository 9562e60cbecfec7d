import { isWindows } from "../io/platform.ts";
import { discardStagedFiles } from "../io/staged_file.ts";
import { prepareForHangUp } from "./hang_up.ts";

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

  /** A closing terminal often sends two of these, so a second one is no call to hurry. */
  #hangUp(): void {
    // There it means that the console is closing, and that the process is about to be ended.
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
