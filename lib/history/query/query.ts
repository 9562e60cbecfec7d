// Sets up one question about history, and asks it again without the commit-graph if that fails it.
import type { Task, TaskOptions } from "../../core/task.ts";
import { beginCall, type Call } from "../../repository/call.ts";
import { isEnvTrue } from "../../repository/environment.ts";
import type { Repository } from "../../repository/handle.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import { Resolver } from "../revisions/resolver.ts";
import { CommitObjects } from "./commit_objects.ts";
import { Commits, refuseCycles } from "./commits.ts";
import { GraphGuard, type QueryScope } from "./graph_guard.ts";

/** A walk that has met more commits than this, and an eighth of the graph, has all of it checked. */
const LONG_WALK = 10_000;

/** What one attempt at answering a question works with. Its call owns all that it opens. */
export class Query {
  readonly call: Call;
  readonly repo: LocalRepository;
  readonly commits: Commits;
  readonly resolver: Resolver;
  readonly task: Task;
  /** Whether a shallow clone may lack a commit that `A...B`, `A^@` or `A^!` stood for. */
  mayLackTips = false;
  readonly #guard: GraphGuard | undefined;

  /** Starts an attempt. `scope` is how much history it will cover, and without one it uses no graph. */
  static async open(call: Call, scope: QueryScope | undefined): Promise<Query> {
    // A query may be too short to tick, and yet be one of thousands in a row.
    if (call.task.isPauseDue()) await call.task.pause();
    const objects = new CommitObjects(call.repo);
    const isParanoid = isEnvTrue("GIT_COMMIT_GRAPH_PARANOIA");
    call.task.begin("Walking history");
    const guard = scope && objects.isUnaltered ? await GraphGuard.open(call, scope) : undefined;
    return new Query(call, new Commits(objects, guard?.graph, isParanoid), guard);
  }

  private constructor(call: Call, commits: Commits, guard: GraphGuard | undefined) {
    this.call = call;
    this.repo = call.repo;
    this.commits = commits;
    this.resolver = new Resolver(call.repo, commits);
    this.task = call.task;
    this.#guard = guard;
  }

  /** Warns if a failure is the graph's fault, so that the caller can do without. Else throws it. */
  async blameGraph(error: unknown): Promise<void> {
    // Closing the repository makes reads fail in all sorts of ways. The abort is the one to report.
    this.task.throwIfAborted();
    if (this.#guard === undefined) throw error;
    await this.#guard.blame(error);
  }

  /** Ends a walk. One that has read much of the graph can afford to have all of it checked. */
  async finish(): Promise<void> {
    const guard = this.#guard;
    if (guard && this.commits.size > Math.max(LONG_WALK, guard.graph.count / 8)) {
      await guard.verify();
    }
    refuseCycles(this.commits);
    this.task.throwIfAborted();
    this.task.end();
  }
}

/** Answers a question as one call of the library. */
export async function runQuery<T>(
  repository: Repository,
  scope: QueryScope | undefined,
  options: TaskOptions,
  answer: (query: Query) => T | Promise<T>,
): Promise<T> {
  using call = await beginCall(repository, options);
  return await answerIn(call, scope, answer);
}

/** Answers a question, from the objects alone if the commit-graph proves damaged on the way. */
export async function answerIn<T>(
  call: Call,
  scope: QueryScope | undefined,
  answer: (query: Query) => T | Promise<T>,
): Promise<T> {
  const query = await Query.open(call, scope);
  try {
    const result = await answer(query);
    await query.finish();
    return result;
  } catch (error) {
    await query.blameGraph(error);
    return await answerIn(call, undefined, answer);
  }
}
