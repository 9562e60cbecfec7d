// Shares the thread between our calls and the rest of the program. All calls draw on one slice of
// time, so many short calls in a row, or many at once, hold the event loop no longer than one does.

/** The milliseconds of work after which the event loop gets a turn. */
const SLICE_MS = 20;

/** Kept here, since a test of the host's may replace the global functions with ones that never fire. */
const { setTimeout, clearTimeout } = globalThis;

let sliceStart = performance.now();
let lastSeenAt = sliceStart;
let servesOthers = true;

/** The calls that wait for a slice, each of which gets one in turn. */
const waiting = new Set<() => void>();
let cancelTurn: (() => void) | undefined;

/**
 * Says that this process does nothing but our calls, as the command line does. A turn of the event
 * loop then has to let in signals alone, which takes a twentieth of the time.
 */
export function claimProcess(): void {
  servesOthers = false;
}

/** Starts the clock for a new call. The time since any call last looked at it was not ours. */
export function resumeSlice(now: number): void {
  sliceStart += now - lastSeenAt;
  lastSeenAt = now;
}

/** Tells whether the slice is used up. */
export function isSliceOver(now: number): boolean {
  lastSeenAt = now;
  return now - sliceStart >= SLICE_MS;
}

/** Calls `resume` after a turn of the event loop, with a new slice. The result withdraws the wish. */
export function requestSlice(resume: () => void): () => void {
  waiting.add(resume);
  cancelTurn ??= afterTurn(startNextSlice);
  return () => {
    waiting.delete(resume);
    if (waiting.size > 0) return;
    cancelTurn?.();
    cancelTurn = undefined;
  };
}

function startNextSlice(): void {
  const [next] = waiting;
  waiting.delete(next);
  cancelTurn = waiting.size > 0 ? afterTurn(startNextSlice) : undefined;
  sliceStart = performance.now();
  lastSeenAt = sliceStart;
  next();
}

/**
 * Calls back once the event loop has turned, and returns a way to cancel that. Deno looks for network
 * events when it has to wait for a timer, but not when a message or an immediate is ready.
 */
function afterTurn(callback: () => void): () => void {
  if (servesOthers) {
    const timer = setTimeout(callback, 0);
    return () => clearTimeout(timer);
  }
  const { port1, port2 } = new MessageChannel();
  function close(): void {
    port1.close();
    port2.close();
  }
  port1.onmessage = () => {
    close();
    callback();
  };
  port2.postMessage(undefined);
  return close;
}
