import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Output } from "../../lib/cli/output.ts";
import { ProgressMeter } from "../../lib/cli/progress_meter.ts";
import { decodeLines } from "../../lib/core/lines.ts";

Deno.test("decodeLines reads lines however they were saved", () => {
  const utf16 = (text) => Buffer.from(text, "utf16le");
  const inputs = [
    ...["a\n\né\n", "a \n\né", "\ufeffa\r\n\r\né\r\n", "a\r\ré\r"].map((text) => Buffer.from(text)),
    ...["\ufeffa\r\n\r\né", "a\n\né\n"].flatMap((text) => [utf16(text), utf16(text).swap16()]),
  ];
  for (const bytes of inputs) assert.deepEqual(decodeLines(bytes), ["a", "", "é"]);
  assert.deepEqual(decodeLines(new Uint8Array()), []);
});

Deno.test("Output keeps text and bytes in order through short and refused writes", () => {
  const pieces = [];
  let calls = 0;
  const output = new Output({
    isTerminal: () => false,
    writeSync(bytes) {
      if (++calls % 5 === 0) throw new Deno.errors.WouldBlock();
      pieces.push(Uint8Array.from(bytes.subarray(0, 30_000)));
      return pieces.at(-1).length;
    },
  }, "test");
  const parts = ["é", "x".repeat(70_000), "a", "b", "y".repeat(65_536), "z".repeat(200_000)];
  parts.forEach((part, index) => output.write(index % 2 ? Buffer.from(part) : part));
  output.json({ big: 2n ** 64n, control: "\x9b" });
  output.flush();
  const json = '{\n  "big": "18446744073709551616",\n  "control": "\\u009b"\n}\n';
  assert.equal(Buffer.concat(pieces).toString(), parts.join("") + json);
});

Deno.test("ProgressMeter waits, redraws sparingly, and never passes 100%", () => {
  let time = 0;
  let text = "";
  const meter = new ProgressMeter((more) => text += more, 1000, () => time);
  const steps = [[0, "A", 5, 5], [1000, "B", 1, 200], [1010, "B", 2, 200], [1200, "B", 199, 200]];
  for (
    const [now, phase, done, total] of [...steps, [1210, "B", 201, 200], [1210, "B", 200, 200], [
      1300,
      "C",
      7,
    ]]
  ) {
    time = now;
    meter.update({ phase, done, total });
  }
  meter.endLine();
  assert.equal(text, "\rB:   0% (1/200)\rB:  99% (199/200)\rB: 100% (200/200), done\n\rC: 7\n");
});
