// A long soak: deno task soak [<rounds>] [<seeds>]
import { soak } from "./soak.ts";

const [rounds = 200, seeds = 3] = Deno.args.map(Number);
for (let seed = 1; seed <= seeds; seed++) {
  console.log(`seed ${seed}:`, JSON.stringify(await soak({ seed, rounds })));
}
