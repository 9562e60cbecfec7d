// Runs a target on numbered inputs. An input depends on its target and its number alone.
import { GitchunkError } from "../../lib/core/errors.ts";
import { MalformedError } from "../../lib/objects/object.ts";
import { seededRandom } from "../support/random.ts";

/** No seed is above 32 KiB, and the largest fixed buffer is a 64 MiB cache of delta bases. */
export const ALLOCATION_LIMIT = 64 * 2 ** 20;

const ARRAYS = [
  "ArrayBuffer",
  "SharedArrayBuffer",
  "Uint8Array",
  "Uint16Array",
  "Int32Array",
  "Uint32Array",
  "Float64Array",
];

/** Makes every new buffer or typed array above the limit an error, until it is disposed of. */
export function guardAllocations() {
  const originals = ARRAYS.map((name) => globalThis[name]);
  ARRAYS.forEach((name, index) => {
    globalThis[name] = new Proxy(originals[index], {
      construct(Original, args) {
        const size = typeof args[0] === "number" ? args[0] * (Original.BYTES_PER_ELEMENT ?? 1) : 0;
        if (size > ALLOCATION_LIMIT) throw new Error(`A ${name} of ${size} bytes was asked for`);
        return new Original(...args);
      },
    });
  });
  return { [Symbol.dispose]: () => ARRAYS.forEach((name, i) => globalThis[name] = originals[i]) };
}

/** Runs a step, and tells whether it gave a result. Any error but a typed one is thrown. */
export async function survives(step) {
  try {
    await step();
    return true;
  } catch (error) {
    if (error instanceof GitchunkError || error instanceof MalformedError) return false;
    throw error;
  }
}

/**
 * Runs `count` inputs from number `first` on. Gives how many were accepted and refused, and those
 * that ended in any other way. `onInput` is told of each before it runs.
 */
export async function fuzz(target, { first = 0, count, onInput = () => {} }) {
  const tally = { accepted: 0, refused: 0, finds: [] };
  using _guard = guardAllocations();
  for (let number = first; number < first + count; number++) {
    // Most targets never let the event loop turn, and the runtime's own cleaning up waits for that.
    if (number % 1000 === 0) await new Promise((resolve) => setTimeout(resolve));
    onInput(number);
    try {
      let verdict;
      const random = seededRandom(Math.imul(number, 0x2545f491));
      const isAccepted = await survives(async () => verdict = await target(random));
      tally[isAccepted && verdict !== false ? "accepted" : "refused"]++;
    } catch (error) {
      tally.finds.push({ number, error });
    }
  }
  return tally;
}
