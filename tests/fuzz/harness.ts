// Runs a target on numbered inputs. An input depends on its target and its number alone.
import { Buffer } from "node:buffer";
import { GitchunkError, MalformedError } from "../../lib/core/errors.ts";
import { seededRandom } from "../support/random.ts";

/** No seed is above 32 KiB, and the largest fixed buffer is a 64 MiB cache of delta bases. */
export const ALLOCATION_LIMIT = 64 * 2 ** 20;

const ARRAYS = [
  "ArrayBuffer",
  "SharedArrayBuffer",
  "Int8Array",
  "Uint8Array",
  "Int16Array",
  "Uint16Array",
  "Int32Array",
  "Uint32Array",
  "Float32Array",
  "Float64Array",
  "BigInt64Array",
  "BigUint64Array",
];

/**
 * Makes every new buffer or typed array above the limit an error, until it is disposed of. The
 * errors are also kept in `refusals`, since the code under test may catch them.
 */
export function guardAllocations() {
  const refusals = [];
  const undo = new DisposableStack();
  function check(name, size) {
    if (!(size > ALLOCATION_LIMIT)) return;
    refusals.push(new Error(`A ${name} of ${size} bytes was asked for`));
    throw refusals.at(-1);
  }
  function replace(owner, key, value) {
    const original = owner[key];
    owner[key] = value;
    undo.defer(() => owner[key] = original);
  }
  for (const name of ARRAYS) {
    const guarded = new Proxy(globalThis[name], {
      construct(Original, args, newTarget) {
        // A view of a buffer takes no memory, and a buffer has no `length`.
        const length = typeof args[0] === "object" ? args[0]?.length : args[0];
        check(name, length * (Original.BYTES_PER_ELEMENT ?? 1));
        return Reflect.construct(Original, args, newTarget === guarded ? Original : newTarget);
      },
    });
    // `withRoom`, `slice`, `map` and `filter` find the constructor through the prototype.
    replace(guarded.prototype, "constructor", guarded);
    replace(globalThis, name, guarded);
  }
  const sizers = [
    [ArrayBuffer.prototype, ["resize", "transfer", "transferToFixedLength"]],
    [Buffer, ["alloc", "allocUnsafe"]],
  ];
  for (const [owner, methods] of sizers) {
    for (const method of methods) {
      const original = owner[method];
      replace(owner, method, function (...args) {
        check("buffer", args[0]);
        return original.apply(this, args);
      });
    }
  }
  return { refusals, [Symbol.dispose]: () => undo.dispose() };
}

/** Runs a step, and tells whether it gave a result. Any error but a `GitchunkError` is thrown. */
export function survives(step) {
  return endsWell(step, GitchunkError);
}

/**
 * Like `survives`, for a parser of an object's bytes. It refuses them with a `MalformedError`, which
 * names no object, and so must never get out of a public call.
 */
export function parses(step) {
  return endsWell(step, MalformedError);
}

async function endsWell(step, Refusal) {
  try {
    await step();
    return true;
  } catch (error) {
    if (error instanceof Refusal) return false;
    throw error;
  }
}

/**
 * Runs `count` inputs from number `first` on. Gives how many were accepted and refused, and those
 * that ended in any other way. `onInput` is told of each before it runs.
 */
export async function fuzz(target, { first = 0, count, onInput = () => {} }) {
  const tally = { accepted: 0, refused: 0, finds: [] };
  using guard = guardAllocations();
  for (let number = first; number < first + count; number++) {
    // Most targets never let the event loop turn, and the runtime's own cleaning up waits for that.
    if (number % 1000 === 0) await new Promise((resolve) => setTimeout(resolve));
    onInput(number);
    guard.refusals.length = 0;
    try {
      let verdict;
      const random = seededRandom(Math.imul(number, 0x2545f491));
      const isAccepted = await survives(async () => verdict = await target(random));
      if (guard.refusals.length > 0) throw guard.refusals[0];
      tally[isAccepted && verdict !== false ? "accepted" : "refused"]++;
    } catch (error) {
      tally.finds.push({ number, error });
    }
  }
  return tally;
}
