import assert from "node:assert/strict";
import { soak } from "./soak.ts";

Deno.test("upkeep beside Git's pushes, gc and maintenance loses nothing, even when killed", async () => {
  const { pushes, gitRuns } = await soak({ seed: 1, rounds: 8 });
  assert.ok(pushes > 0 && gitRuns > 0);
});
