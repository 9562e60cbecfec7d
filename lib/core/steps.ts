// Lets long synchronous work be paused by a caller that has a task, and run at once by one that has
// none, as in a worker.

/** Work that yields wherever it may be paused, and then returns its result. See `Task.run`. */
export type Steps<Result> = Generator<void, Result>;

/** A loop over this many cheap items takes about a millisecond. */
const ITEMS_PER_STEP = 2 ** 15;

/** The same for items that are parsed, looked up or read. */
export const COSTLY_ITEMS_PER_STEP = 64;

/** Does all steps without a pause. */
export function runAtOnce<Result>(steps: Steps<Result>): Result {
  let step = steps.next();
  while (!step.done) step = steps.next();
  return step.value;
}

/** Gives the steps of some work, which are none if it has given its result at once. */
export function* asSteps<Result>(work: Result | Steps<Result>): Steps<Result> {
  return work instanceof Iterator ? yield* work as Steps<Result> : work as Result;
}

/** Splits a loop over `count` items into steps. `visit` does those from `start` up to `end`. */
export function* inRanges(
  count: number,
  visit: (start: number, end: number) => void,
  itemsPerStep = ITEMS_PER_STEP,
): Steps<void> {
  for (let start = 0; start < count; start += itemsPerStep) {
    visit(start, Math.min(count, start + itemsPerStep));
    yield;
  }
}

/** Visits an array in steps, for items that cost up to some tens of microseconds each. */
export function forEachInSteps<Item>(
  items: readonly Item[],
  visit: (item: Item, index: number) => void,
): Steps<void> {
  return inRanges(items.length, (start, end) => {
    for (let i = start; i < end; i++) visit(items[i], i);
  }, COSTLY_ITEMS_PER_STEP);
}

/** Maps an array of such items in steps. */
export function* mapInSteps<Item, Result>(
  items: readonly Item[],
  convert: (item: Item, index: number) => Result,
): Steps<Result[]> {
  const results: Result[] = [];
  yield* forEachInSteps(items, (item, index) => results.push(convert(item, index)));
  return results;
}
