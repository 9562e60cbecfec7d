/** Spells a value as JSON. Big integers become strings, and bytes an array of numbers. */
export function toJson(value: unknown, indent = 0): string {
  const text = JSON.stringify(value, (_, it) => plainValue(it), indent);
  // JSON allows these controls as they are, but a terminal would act on them.
  return text.replace(
    /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Yields the text of an array with an item on each line, so that it need not be held whole. */
export function* jsonArray(items: Iterable<unknown>): Generator<string> {
  let separator = "";
  yield "[";
  for (const item of items) {
    yield `${separator}\n  ${toJson(item)}`;
    separator = ",";
  }
  yield "\n]\n";
}

function plainValue(value: unknown): unknown {
  if (value instanceof Uint8Array) return [...value];
  return typeof value === "bigint" ? `${value}` : value;
}
