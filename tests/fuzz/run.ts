// The long run: deno task fuzz [--inputs <n>] [--first <n>] [<target>...]
// Each target gets `inputs` inputs, numbered from `first`. To see one again, name its number.
import { parseArgs } from "node:util";
import { scratchDir } from "../support/scratch.ts";
import { buildCorpus } from "./corpus.ts";
import { fuzz } from "./harness.ts";
import { shareOf, TARGETS } from "./targets.ts";

const HANG_SECONDS = 10;

// A hang blocks this thread, so another one watches the number of the input.
const WATCHDOG = `onmessage = ({ data: { name, progress } }) => {
  for (let last; Atomics.wait(progress, 1, 0, ${
  1000 * HANG_SECONDS
}) === "timed-out"; last = progress[0]) {
    if (progress[0] !== last) continue;
    console.error(name + ": input " + last + " hangs");
    Deno.kill(Deno.pid, "SIGKILL");
  }
  close();
}`;

const { values, positionals } = parseArgs({
  args: Deno.args,
  allowPositionals: true,
  options: {
    inputs: { type: "string", default: "42000" },
    first: { type: "string", default: "0" },
  },
});
const names = positionals.length > 0 ? positionals : Object.keys(TARGETS);
const [inputs, first] = [Number(values.inputs), Number(values.first)];
if (!(inputs > 0 && first >= 0 && names.every((name) => name in TARGETS))) {
  console.error(`usage: fuzz [--inputs <n>] [--first <n>] [${Object.keys(TARGETS).join("|")}]...`);
  Deno.exit(129);
}

async function runTarget(name, corpus) {
  const progress = new Int32Array(new SharedArrayBuffer(8));
  const url = `data:text/javascript,${encodeURIComponent(WATCHDOG)}`;
  new Worker(url, { type: "module" }).postMessage({ name, progress });
  const count = Math.ceil(inputs * shareOf(name));
  let started = performance.now();
  let slowest = 0;
  function onInput(number) {
    slowest = Math.max(slowest, -started + (started = performance.now()));
    progress[0] = number;
  }
  const { accepted, refused, finds } = await fuzz(TARGETS[name](corpus), { first, count, onInput });
  Atomics.store(progress, 1, 1);
  Atomics.notify(progress, 1);
  console.log(
    `${name.padEnd(10)} ${count} inputs: ${accepted} accepted, ${refused} refused, ` +
      `${finds.length} finds; slowest ${Math.ceil(slowest)} ms`,
  );
  const kinds = Map.groupBy(finds, ({ error }) => /\n\s+at .*/.exec(error.stack)?.[0]);
  for (const [{ number, error }] of kinds.values()) {
    console.log(`  input ${number}: ${error.stack}`);
  }
  return { count, finds: finds.length };
}

using scratch = scratchDir();
const corpus = await buildCorpus(scratch);
const results = [];
for (const name of names) results.push(await runTarget(name, corpus));
const sum = (key) => results.reduce((total, result) => total + result[key], 0);
console.log(`${sum("count")} inputs, ${sum("finds")} finds`);
Deno.exitCode = sum("finds") > 0 ? 1 : 0;
