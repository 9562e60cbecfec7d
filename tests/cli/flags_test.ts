import assert from "node:assert/strict";
import { parseArguments } from "../../lib/cli/flags.ts";

const FLAGS = {
  reachable: { type: "boolean", short: "r" },
  null: { type: "boolean", short: "z", shown: "-x" },
  "max-count": { type: "integer", short: "n", takesBareNumber: true },
  "max-size": { type: "size" },
  split: { type: "optional", choices: ["replace"] },
  "object-dir": { type: "string" },
  tip: { type: "list" },
  all: { type: "operand" },
};

const parse = (line) => parseArguments(line.split(" "), FLAGS);

Deno.test("parseArguments takes each of Git's spellings", () => {
  const cases = {
    "--reach": { reachable: true },
    "--reachable --no-r": { reachable: false },
    "-rzn5": { reachable: true, null: true, "max-count": 5 },
    "-n -1": { "max-count": -1 },
    "-12": { "max-count": 12 },
    "--max-s 2k --max-c=1M": { "max-size": 2048, "max-count": 2 ** 20 },
    "--object-dir=a=b": { "object-dir": "a=b" },
    "--object-dir --split": { "object-dir": "--split" },
    "--object-dir=x --no-object-dir": { "object-dir": undefined },
    "--split replace": { split: true },
    "--split=replace": { split: "replace" },
    "--split --no-split": { split: false },
    "--tip a --tip=b": { tip: ["a", "b"] },
    "-h --nonsense": { help: true },
  };
  for (const [line, flags] of Object.entries(cases)) {
    assert.deepEqual(parse(line).flags, flags, line);
  }
});

Deno.test("parseArguments keeps operands in order, and notes where -- was", () => {
  assert.deepEqual(parse("a --al -r - -- -z --"), {
    flags: { reachable: true },
    operands: ["a", "--all", "-", "-z", "--"],
    separator: 3,
  });
  assert.deepEqual(parse("--end-of-options -r -- b"), {
    flags: {},
    operands: ["-r", "b"],
    separator: 1,
  });
});

Deno.test("parseArguments says what is wrong", () => {
  const cases = {
    "--max=1": /could be --max-count or --max-size/,
    "--null": /Unknown option --null/,
    "--constructor": /Unknown option/,
    "-rx": /Unknown option -x/,
    "--reachable=1": /takes no value/,
    "--no-split=replace": /takes no value/,
    "--object-dir": /needs a value/,
    "--split=sometimes": /"sometimes", expected replace/,
    "--max-size=-1": /expected a size/,
    "-n 3g": /32-bit/,
  };
  for (const [line, message] of Object.entries(cases)) {
    assert.throws(() => parse(line), { name: "UsageError", message }, line);
  }
});
