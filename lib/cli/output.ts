import { encodeText } from "../core/bytes.ts";
import { decodeExactly, encodeExactly } from "../core/text.ts";
import { fileError } from "../io/files.ts";
import { toJson } from "./json.ts";
import { escapeControls, type Painter, painterFor } from "./terminal.ts";

const BUFFER_SIZE = 2 ** 16;

/** What standard output and standard error offer. */
export interface OutputStream {
  writeSync(bytes: Uint8Array): number;
  isTerminal(): boolean;
}

/** The reader has gone, as `head` does. The command ends without a message. */
export class ClosedPipeError extends Error {
  override name: string = "ClosedPipeError";
}

/** A buffered stream. Any write may throw {@linkcode ClosedPipeError}. */
export class Output {
  readonly paint: Painter;
  readonly isTerminal: boolean;
  readonly #stream: OutputStream;
  readonly #name: string;
  readonly #buffer = new Uint8Array(BUFFER_SIZE);
  #length = 0;
  /** Text that follows the buffer's bytes. Encoding many lines at once is cheaper. */
  #text = "";

  constructor(stream: OutputStream, name: string) {
    this.#stream = stream;
    this.#name = name;
    this.paint = painterFor(stream);
    this.isTerminal = stream.isTerminal();
  }

  /** Adds text or bytes to the buffer, and sends that on when it is full. */
  write(data: string | Uint8Array): void {
    if (typeof data === "string") {
      this.#text += data;
      if (this.#text.length >= BUFFER_SIZE) this.flush();
    } else {
      this.#settleText();
      this.#append(data);
    }
  }

  /** Writes text and a line feed. */
  line(text = ""): void {
    this.write(`${text}\n`);
    if (this.isTerminal) this.flush();
  }

  /** Like `write`, for other people's text. A terminal gets no controls but tabs and line feeds. */
  writeForeign(data: string | Uint8Array): void {
    if (!this.isTerminal) return this.write(data);
    const text = typeof data === "string" ? data : decodeExactly(data);
    this.write(encodeExactly(text.replace(/[^\t\n]+/g, escapeControls)));
  }

  /** Like `line`, for other people's text. */
  foreignLine(text: string): void {
    this.writeForeign(text);
    this.line();
  }

  /** Writes a value as indented JSON. */
  json(value: unknown): void {
    this.line(toJson(value, 2));
  }

  flush(): void {
    this.#settleText();
    this.#drain();
  }

  /** Moves the waiting text into the buffer, as bytes. */
  #settleText(): void {
    const text = this.#text;
    this.#text = "";
    if (text !== "") this.#append(encodeText(text));
  }

  #append(bytes: Uint8Array): void {
    if (this.#length + bytes.length > BUFFER_SIZE) this.#drain();
    if (bytes.length > BUFFER_SIZE) return this.#send(bytes);
    this.#buffer.set(bytes, this.#length);
    this.#length += bytes.length;
  }

  #drain(): void {
    const bytes = this.#buffer.subarray(0, this.#length);
    this.#length = 0;
    this.#send(bytes);
  }

  /** Writes bytes to the stream, all of them. */
  #send(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length;) {
      try {
        at += this.#stream.writeSync(bytes.subarray(at));
      } catch (error) {
        if (error instanceof Deno.errors.BrokenPipe) throw new ClosedPipeError();
        if (!(error instanceof Deno.errors.WouldBlock)) throw fileError("write", this.#name, error);
        // A parent process has made the pipe non-blocking, so wait for the reader by hand.
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      }
    }
  }
}
