// How inflating ends. The WebAssembly module is compiled from this file, too.

export enum Inflation {
  /** The stream has ended, and its checksum is right. */
  Ended,
  /** The bytes that were asked for are there, and the stream may go on. */
  Paused,
  InputExhausted,
  // The rest are faults of the data.
  BadHeader,
  BadBlockType,
  BadStoredLength,
  BadCodeLengths,
  BadCode,
  BadSymbol,
  BadChecksum,
}
