// Keeps something open for many calls, until the files that it was made from change.
import { Watch } from "../io/watch.ts";

/** A use of something shared. Disposing of it ends the use. */
export interface Lease<T> extends Disposable {
  readonly value: T;
}

/** One opening of a shared thing. It is closed once it is out of date and its last user is done. */
interface Generation<T> {
  readonly value: T;
  readonly watch: Watch;
  users: number;
}

/** Something that is opened when it is first needed, and again after its files have changed. */
export class Shared<T extends Disposable> implements Disposable {
  readonly #open: (watch: Watch) => T;
  #current: Generation<T> | undefined;

  /** `open` records what it reads in the watch that it is given. */
  constructor(open: (watch: Watch) => T) {
    this.#open = open;
  }

  /** Lets go of the thing if its files may have changed. Calls that are using it keep it. */
  refresh(): void {
    if (this.#current?.watch.isCurrent() === false) this[Symbol.dispose]();
  }

  /** Starts a use of the thing as it was at the last `refresh`, or else as it is now. */
  lease(): Lease<T> {
    if (this.#current === undefined) {
      const watch = new Watch();
      this.#current = { value: this.#open(watch), watch, users: 0 };
    }
    const generation = this.#current;
    generation.users++;
    const release = (): void => {
      generation.users--;
      this.#closeIfUnused(generation);
    };
    return { value: generation.value, [Symbol.dispose]: release };
  }

  [Symbol.dispose](): void {
    const generation = this.#current;
    this.#current = undefined;
    if (generation !== undefined) this.#closeIfUnused(generation);
  }

  #closeIfUnused(generation: Generation<T>): void {
    if (generation.users === 0 && generation !== this.#current) generation.value[Symbol.dispose]();
  }
}
