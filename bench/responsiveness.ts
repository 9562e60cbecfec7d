// Measures how long each public call keeps the rest of a program waiting:
//   deno run --allow-all bench/responsiveness.ts <repository> [<pattern of calls>]
// The calls run in a scratch repository. A pattern must also match the writes whose indexes it needs.
import { join } from "node:path";
import * as gitchunk from "../mod.ts";
import { Workspace } from "./workspace.ts";

type Call = (repo: gitchunk.Repository, options: gitchunk.TaskOptions) => Promise<unknown>;

/** The shares of a call's time after which further runs of it are aborted. */
const ABORT_AFTER = [0.1, 0.5];

const graphOf = ({ objectDir }: gitchunk.Repository) => join(objectDir, "info", "commit-graph");
const midxOf = ({ objectDir }: gitchunk.Repository) => join(objectDir, "pack", "multi-pack-index");

/** The calls, in an order in which each finds the indexes that it reads. */
const CALLS: Record<string, Call> = {
  "countCommits without a graph": (repo, options) =>
    gitchunk.countCommits(repo, ["--all"], options),
  "writeCommitGraph from packs": (repo, options) => gitchunk.writeCommitGraph(repo, options),
  "writeCommitGraph with filters": (repo, options) =>
    gitchunk.writeCommitGraph(repo, { ...options, from: "reachable", changedPaths: true }),
  "verifyCommitGraph": (repo, options) => gitchunk.verifyCommitGraph(repo, options),
  "resolveRevision": (repo) => gitchunk.resolveRevision(repo, "HEAD~1000"),
  "mergeBases": (repo, options) => gitchunk.mergeBases(repo, ["HEAD", "HEAD~1000"], options),
  "checkAncestry": (repo, options) => gitchunk.checkAncestry(repo, "HEAD~1000", "HEAD", options),
  "aheadBehind": (repo, options) => gitchunk.aheadBehind(repo, "HEAD", ["refs/"], options),
  "countCommits": (repo, options) => gitchunk.countCommits(repo, ["--all"], options),
  "listCommits": (repo, options) => drain(gitchunk.listCommits(repo, ["--all", "^HEAD"], options)),
  "lastModified": (repo, options) => gitchunk.lastModified(repo, options),
  "writePathIndex": (repo, options) => gitchunk.writePathIndex(repo, options),
  "verifyPathIndex": (repo, options) => gitchunk.verifyPathIndex(repo, options),
  "listRefs": (repo, options) => gitchunk.listRefs(repo, [], options),
  "readCommit": (repo, options) => gitchunk.readCommit(repo, "HEAD", options),
  "independentCommits": (repo, options) =>
    gitchunk.independentCommits(repo, ["HEAD", "HEAD~1000"], options),
  "changedPaths": (repo, options) => gitchunk.changedPaths(repo, ["HEAD~1000", "HEAD"], options),
  "countObjects": (repo, options) => gitchunk.countObjects(repo, ["HEAD"], options),
  "listPacks": async (repo, options) => {
    for (const pack of await gitchunk.listPacks(repo)) await drain(pack.objects("tag", options));
  },
  "writeMultiPackIndex": (repo, options) => gitchunk.writeMultiPackIndex(repo, options),
  "verifyMultiPackIndex": (repo, options) => gitchunk.verifyMultiPackIndex(repo, options),
  "writeMultiPackIndex with a bitmap": (repo, options) =>
    gitchunk.writeMultiPackIndex(repo, { ...options, bitmap: true }),
  "verifyMultiPackIndex with a bitmap": (repo, options) =>
    gitchunk.verifyMultiPackIndex(repo, options),
  "listObjects with a bitmap": (repo, options) =>
    drain(gitchunk.listObjects(repo, ["--all"], { ...options, useBitmaps: true })),
  "inspect a graph": (repo, options) => gitchunk.inspect(graphOf(repo), options),
  "inspect a MIDX": (repo, options) => gitchunk.inspect(midxOf(repo), options),
  "inspectChunk": (repo, options) => gitchunk.inspectChunk(graphOf(repo), "CDAT", options),
  "diffChunkFiles": (repo, options) => gitchunk.diffChunkFiles(midxOf(repo), midxOf(repo), options),
  "diagnose": (repo, options) => gitchunk.diagnose(repo, options),
  "repair": (repo, options) => gitchunk.repair(repo, options),
  "runMaintenance": (repo, options) => gitchunk.runMaintenance(repo, options),
  "repackPacks": (repo, options) => gitchunk.repackPacks(repo, options),
  "expirePacks": (repo, options) => gitchunk.expirePacks(repo, options),
};

/** The client: asks for a page again and again, and says each time how long the last one took. */
const CLIENT = `
  for (let took = 0;;) {
    const start = performance.now();
    await (await fetch(Deno.args[0] + took)).text();
    took = performance.now() - start;
    await new Promise((resolve) => setTimeout(resolve, 10));
  }`;

async function drain(items: AsyncIterable<unknown>): Promise<void> {
  for await (const _item of items);
}

function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** Keeps the longest waits of this process's timers, and of another process's HTTP requests. */
class Waits implements AsyncDisposable {
  gap = 0;
  request = 0;
  #lastTurn = performance.now();
  readonly #timer = setInterval(() => this.#noteTurn(), 4);
  readonly #server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url }) => {
    this.request = Math.max(this.request, Number(new URL(url).search.slice(1)));
    return new Response("ok");
  });
  readonly #client = new Deno.Command(Deno.execPath(), {
    args: ["eval", CLIENT, `http://127.0.0.1:${this.#server.addr.port}/?`],
    env: { NO_PROXY: "127.0.0.1" },
  }).spawn();

  /** Waits until what has happened so far has been noted. */
  settle(): Promise<void> {
    return sleep(100);
  }

  reset(): void {
    this.gap = 0;
    this.request = 0;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    clearInterval(this.#timer);
    this.#client.kill();
    await this.#client.status;
    await this.#server.shutdown();
  }

  #noteTurn(): void {
    const now = performance.now();
    this.gap = Math.max(this.gap, now - this.#lastTurn);
    this.#lastTurn = now;
  }
}

/** Runs a call with a timeout, and returns by how much it outlasted that. */
async function overrun(call: Call, repo: gitchunk.Repository, timeout: number): Promise<number> {
  const signal = AbortSignal.timeout(timeout);
  const start = performance.now();
  await call(repo, { signal }).catch((error) => {
    if (error !== signal.reason) throw error;
  });
  return Math.max(0, performance.now() - start - timeout);
}

/** Returns a call's time, its longest gap and request, and its latest abort, in milliseconds. */
async function measure(call: Call, repo: gitchunk.Repository, waits: Waits): Promise<number[]> {
  await waits.settle();
  waits.reset();
  const start = performance.now();
  await call(repo, {});
  const time = performance.now() - start;
  await waits.settle();
  const { gap, request } = waits;
  let abort = 0;
  for (const share of ABORT_AFTER) {
    abort = Math.max(abort, await overrun(call, repo, Math.ceil(share * time)));
  }
  return [time, gap, request, abort];
}

async function main(source: string, pattern = ""): Promise<void> {
  using workspace = new Workspace(source, "git");
  using repo = await gitchunk.openRepository(workspace.path);
  await using waits = new Waits();
  console.log("| Call | Time | Longest gap | Slowest request | Latest abort |");
  console.log("| --- | ---: | ---: | ---: | ---: |");
  for (const [name, call] of Object.entries(CALLS)) {
    if (!new RegExp(pattern).test(name)) continue;
    const cells = (await measure(call, repo, waits)).map((time) => `${time.toFixed(0)} ms`);
    console.log(`| ${name} | ${cells.join(" | ")} |`);
  }
}

if (Deno.args.length === 0) {
  console.error("usage: responsiveness.ts <repository> [<pattern of calls>]");
  Deno.exit(129);
}
await main(Deno.args[0], Deno.args[1]);
