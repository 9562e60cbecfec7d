// Reads the config that bears on the commit-graph.
import type { LocalRepository } from "../repository/repository.ts";

/** What a repository's configuration says about reading and writing its commit-graph. */
export interface GraphSettings {
  /** Whether a commit-graph is used at all: `core.commitGraph`. */
  readonly enabled: boolean;
  /** With 2, corrected dates are written. Below 2, those in existing files are hidden too. */
  readonly generationVersion: number;
  /** The filter version to use: -1 for whichever is there, and 0 to hide stored filters. */
  readonly filterVersion: number;
}

/** The settings under which a graph shows all that it holds. */
export const SHOW_ALL: GraphSettings = { enabled: true, generationVersion: 2, filterVersion: -1 };

/** Reads the settings. */
export function graphSettings({ config }: LocalRepository): GraphSettings {
  const readsFilters = config.getBoolean("commitGraph.readChangedPaths") ?? true;
  return {
    enabled: config.getBoolean("core.commitGraph") ?? true,
    generationVersion: config.getInteger("commitGraph.generationVersion") ?? 2,
    filterVersion: config.getInteger("commitGraph.changedPathsVersion") ?? (readsFilters ? -1 : 0),
  };
}

/** Why no commit-graph is written for a repository, if none is. */
export function obstacleTo(
  repo: LocalRepository,
  { enabled, filterVersion }: GraphSettings,
): { reason: "disabled" | "shallow" | "grafts"; explanation: string } | undefined {
  if (!enabled) return { reason: "disabled", explanation: "core.commitGraph is false" };
  if (repo.shallowCommits() !== undefined) {
    const explanation = "the clone is shallow, so some commits' parents are unknown; " +
      '"git fetch --unshallow" completes it';
    return { reason: "shallow", explanation };
  }
  if (repo.grafts().size > 0) {
    return { reason: "grafts", explanation: "info/grafts gives some commits other parents" };
  }
  if (filterVersion < -1 || filterVersion > 2) {
    const explanation = `commitGraph.changedPathsVersion is ${filterVersion}, expected -1 to 2`;
    return { reason: "disabled", explanation };
  }
}
