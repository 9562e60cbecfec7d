// Reads the objects named after the repository over and over, until standard input ends. It opens
// the repository afresh for some rounds and not for others. Any error ends it with a failure.
import { fromHex } from "../../lib/core/bytes.ts";
import { openRepository } from "../../lib/open_repository.ts";
import { internalsOf } from "../../lib/repository/call.ts";

const [path, ...ids] = Deno.args;
let isStopped = false;
let rounds = 0;
Deno.stdin.read(new Uint8Array(1)).then(() => isStopped = true);
const options = { onWarning: console.error };
using lasting = await openRepository(path, options);
for (; !isStopped; rounds++) {
  using fresh = await openRepository(path, options);
  for (const { objects } of [internalsOf(fresh), internalsOf(lasting)]) {
    for (const id of ids) objects.read(fromHex(id));
  }
  await new Promise((resolve) => setTimeout(resolve, 0));
}
console.log(rounds);
