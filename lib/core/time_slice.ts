// Shares the thread between our calls and the rest of the program. All calls draw on one slice of
// time, so many short calls in a row, or many at once, hold the event loop no longer than one does.
//
// A slice ends with a wait for a timer, because Deno looks for network events when a timer is due,
// but not when a message or an immediate is ready. The timer is set when the slice starts, so it is
// overdue by then and costs no waiting. It is that of an `AbortSignal`, since one that nobody listens
// to keeps no process alive, and is no leak to a test's sanitizer.

/** The milliseconds of work between turns of the event loop. One HTTP request takes several turns. */
const SHARED_SLICE_MS = 5;

/** The same, where only the system's signals wait for a turn. */
const SOLE_SLICE_MS = 20;

/** Kept here, since a test of the host's may replace it with a function that never fires. */
const startTimer = AbortSignal.timeout.bind(AbortSignal);

let sliceLength = SHARED_SLICE_MS;
let sliceStart = 0;
let lastSeenAt = 0;

/** Fires at the first turn of the event loop after the slice began. */
let turn: AbortSignal | undefined;

/** The calls that wait for a slice, each of which gets one in turn. */
const waiting = new Set<() => void>();

/** Says that this process does nothing but our calls, as the command line does. */
export function claimProcess(): void {
  sliceLength = SOLE_SLICE_MS;
}

/** Starts the clock for a new call. The time since any call last looked at it was not ours. */
export function resumeSlice(now: number): void {
  sliceStart += now - lastSeenAt;
  lastSeenAt = now;
  currentTurn();
}

/** Tells whether the slice is used up. */
export function isSliceOver(now: number): boolean {
  lastSeenAt = now;
  currentTurn();
  return now - sliceStart >= sliceLength;
}

/** Calls `resume` after a turn of the event loop, with a new slice. The result withdraws the wish. */
export function requestSlice(resume: () => void): () => void {
  waiting.add(resume);
  currentTurn().addEventListener("abort", resumeNext);
  return () => {
    waiting.delete(resume);
    if (waiting.size === 0) turn?.removeEventListener("abort", resumeNext);
  };
}

/** Gives the slice's timer. If the event loop has turned since that was set, a new slice starts. */
function currentTurn(): AbortSignal {
  if (turn === undefined || turn.aborted) {
    turn = startTimer(0);
    sliceStart = performance.now();
    lastSeenAt = sliceStart;
  }
  return turn;
}

function resumeNext(): void {
  const [next] = waiting;
  waiting.delete(next);
  const nextTurn = currentTurn();
  if (waiting.size > 0) nextTurn.addEventListener("abort", resumeNext);
  next();
}
