import assert from "node:assert/strict";
import * as api from "../../mod.ts";
import { guardAllocations } from "../fuzz/harness.ts";
import { filesUnder } from "./scratch.ts";

/** Expects a typed error from each command, with no large allocation and no file changed. */
export async function assertRefused({ path }, commands, message) {
  const before = filesUnder(path);
  for (const [name, command] of Object.entries(commands)) {
    using repo = await api.openRepository(path);
    using _guard = guardAllocations();
    const error = await command(repo).then((result) => result, (error) => error);
    assert.ok(
      error instanceof api.GitchunkError,
      `${name}: ${error.stack ?? JSON.stringify(error)}`,
    );
    assert.match(error.message, message, `${name}: ${error.message}`);
  }
  assert.deepEqual(filesUnder(path), before);
}
