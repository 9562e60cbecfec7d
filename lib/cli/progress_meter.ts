import type { Progress } from "../core/task.ts";

const REDRAW_INTERVAL_MS = 100;

/** Shows each phase on one line that is redrawn in place. */
export class ProgressMeter {
  readonly #write: (text: string) => void;
  readonly #now: () => number;
  readonly #silentUntil: number;
  #drawnAt = -Infinity;
  /** The phase whose line the cursor is on. */
  #openPhase: string | undefined;
  #lastLine = "";

  /** Makes a meter. It shows nothing for `delay` milliseconds, so a quick job stays silent. */
  constructor(
    write: (text: string) => void,
    delay: number,
    now: () => number = () => performance.now(),
  ) {
    this.#write = write;
    this.#now = now;
    this.#silentUntil = now() + delay;
  }

  /** Draws the line of a phase, unless it was drawn a moment ago. */
  update(progress: Progress): void {
    const now = this.#now();
    const line = describe(progress);
    if (now < this.#silentUntil || line === this.#lastLine) return;
    if (progress.phase !== this.#openPhase) this.endLine();
    else if (!isComplete(progress) && now - this.#drawnAt < REDRAW_INTERVAL_MS) return;

    // Blanks cover what is left of a longer line before.
    const width = this.#openPhase === undefined ? 0 : this.#lastLine.length;
    this.#write(`\r${line.padEnd(width)}`);
    this.#drawnAt = now;
    this.#lastLine = line;
    this.#openPhase = progress.phase;
    if (isComplete(progress)) this.endLine();
  }

  /** Moves to a fresh line, so that something else can be printed. */
  endLine(): void {
    if (this.#openPhase !== undefined) this.#write("\n");
    this.#openPhase = undefined;
  }
}

function isComplete({ done, total }: Progress): boolean {
  return total !== undefined && done >= total;
}

function describe(progress: Progress): string {
  const { phase, done, total } = progress;
  if (total === undefined) return `${phase}: ${done}`;
  if (isComplete(progress)) return `${phase}: 100% (${total}/${total}), done`;
  const percent = String(Math.floor(100 * done / total)).padStart(3);
  return `${phase}: ${percent}% (${done}/${total})`;
}
