const EXIT_CODES: [Deno.Signal, number][] = Deno.build.os === "windows"
  ? [["SIGINT", 130], ["SIGBREAK", 149]]
  : [["SIGINT", 130], ["SIGTERM", 143]];

/**
 * Turns SIGINT and SIGTERM into an abort, so that a write can remove its locks. A second signal
 * ends the process at once.
 */
export class Interrupts implements Disposable {
  /** What the process should exit with, once a signal has come. */
  exitCode: number | undefined;
  readonly #controller = new AbortController();
  readonly #listeners = EXIT_CODES.map(([name, code]) => [name, () => this.#stop(code)] as const);

  constructor() {
    for (const [name, listener] of this.#listeners) Deno.addSignalListener(name, listener);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  [Symbol.dispose](): void {
    for (const [name, listener] of this.#listeners) Deno.removeSignalListener(name, listener);
  }

  #stop(exitCode: number): void {
    if (this.exitCode !== undefined) Deno.exit(exitCode);
    this.exitCode = exitCode;
    this.#controller.abort();
  }
}
