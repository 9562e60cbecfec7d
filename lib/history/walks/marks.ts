import { withRoom } from "../../core/columns.ts";

/** A 32-bit number for each commit, at first 0, that a walk uses as flags or as a value. */
export class Marks {
  #values: Int32Array = new Int32Array(256);

  get(commit: number): number {
    return commit < this.#values.length ? this.#values[commit] : 0;
  }

  set(commit: number, value: number): void {
    if (commit >= this.#values.length) this.#values = withRoom(this.#values, commit + 1);
    this.#values[commit] = value;
  }

  /** Tells whether any of the flags is set. */
  has(commit: number, flags: number): boolean {
    return (this.get(commit) & flags) !== 0;
  }

  /** Sets flags, and tells whether any of them is new. */
  add(commit: number, flags: number): boolean {
    const old = this.get(commit);
    this.set(commit, old | flags);
    return (old & flags) !== flags;
  }
}
