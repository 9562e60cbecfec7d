// Sets up one question about history, and asks it again without the commit-graph if that fails it.
import { Task, type TaskOptions } from "../../core/task.ts";
import { isEnvTrue } from "../../repository/environment.ts";
import { internalsOf, type LocalRepository, type Repository } from "../../repository/repository.ts";
import { Resolver } from "../revisions/resolver.ts";
import { CommitObjects } from "./commit_objects.ts";
import { Commits, refuseCycles } from "./commits.ts";
import { GraphGuard, type QueryScope } from "./graph_guard.ts";

const LONG_WALK = 10_000;

/** What a walk works with. Nothing outlives it, so each question sees the repository as it is. */
export class Query implements Disposable {
  readonly repo: LocalRepository;
  readonly commits: Commits;
  readonly resolver: Resolver;
  readonly task: Task;
  readonly #guard: GraphGuard | undefined;

  /** `scope` is how much history the walk will cover; `undefined` does without the graph. */
  static async open(
    repository: Repository,
    scope: QueryScope | undefined,
    options: TaskOptions,
  ): Promise<Query> {
    const repo = internalsOf(repository);
    const task = new Task(options);
    const objects = new CommitObjects(repo);
    const isParanoid = isEnvTrue("GIT_COMMIT_GRAPH_PARANOIA");
    task.begin("Walking history");
    const guard = scope && objects.isUnaltered
      ? await GraphGuard.open(repo, scope, task)
      : undefined;
    return new Query(repo, new Commits(objects, guard?.graph, isParanoid), task, guard);
  }

  private constructor(repo: LocalRepository, commits: Commits, task: Task, guard?: GraphGuard) {
    this.repo = repo;
    this.commits = commits;
    this.resolver = new Resolver(repo, commits);
    this.task = task;
    this.#guard = guard;
  }

  /** Warns if a failure is the graph's fault, so that the caller can do without. Else throws it. */
  async blameGraph(error: unknown): Promise<void> {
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
    this.task.end();
  }

  [Symbol.dispose](): void {
    this.#guard?.[Symbol.dispose]();
  }
}

/** Answers a question, from the objects alone if the commit-graph proves damaged on the way. */
export async function runQuery<T>(
  repository: Repository,
  scope: QueryScope | undefined,
  options: TaskOptions,
  answer: (query: Query) => T | Promise<T>,
): Promise<T> {
  using query = await Query.open(repository, scope, options);
  try {
    const result = await answer(query);
    await query.finish();
    return result;
  } catch (error) {
    await query.blameGraph(error);
    return await runQuery(repository, undefined, options, answer);
  }
}
