/**
 * Runs a file operation whose errors get no stack trace. Most of the time that it takes to learn
 * that a file does not exist would go to that.
 */
export function withoutStackTrace<T>(operation: () => T): T {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    return operation();
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}
