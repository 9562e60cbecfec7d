// Config and alternates past the limits of docs/limits.md.
import assert from "node:assert/strict";
import * as limits from "../../lib/core/limits.ts";
import * as api from "../../mod.ts";
import { site } from "../doctor/support.ts";

Deno.test("includes and alternates are followed up to their limits", async () => {
  using it = site();
  const link = (level, file, text) => {
    Deno.mkdirSync(it.at(`level${level}/info`), { recursive: true });
    Deno.writeTextFileSync(it.at(level === 0 ? file[0] : `level${level}/${file[1]}`), text, {
      append: true,
    });
  };
  const warnings = [];
  const open = () => api.openRepository(it.path, { onWarning: (text) => warnings.push(text) });
  const include = (level) =>
    link(level, ["config", "config"], `[include]\npath = ${it.at(`level${level + 1}/config`)}\n`);
  const borrow = (level) =>
    link(level, ["objects/info/alternates", "info/alternates"], `${it.at(`level${level + 1}`)}\n`);
  for (let level = 0; level <= limits.MAX_INCLUDE_DEPTH; level++) include(level);
  for (let level = 0; level < limits.MAX_ALTERNATE_DEPTH; level++) borrow(level);
  (await open()).close();
  assert.deepEqual(warnings, []);
  borrow(limits.MAX_ALTERNATE_DEPTH);
  (await open()).close();
  assert.match(warnings.join(), /over 6 hops/);
  include(limits.MAX_INCLUDE_DEPTH + 1);
  await assert.rejects(open, /10 levels/);
});
