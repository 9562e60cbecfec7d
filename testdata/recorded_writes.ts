// The commit-graph writes whose results make_graphs.ts records: Git's flags, and our options.
const VERSION_2 = ["commitGraph.changedPathsVersion=2"];
const PLAIN = { flags: [], options: {} };
const FILTERS = { flags: ["--changed-paths"], options: { changedPaths: true } };
const WITHOUT_DATES = { ...PLAIN, config: ["commitGraph.generationVersion=1"] };

export const RECORDED_WRITES = {
  "filters-v2": { fixture: "sample.git", steps: [{ ...FILTERS, config: VERSION_2 }] },
  "limited-upgrade": {
    fixture: "sample.git",
    steps: [FILTERS, {
      flags: ["--max-new-filters=20"],
      options: { maxNewFilters: 20 },
      config: VERSION_2,
    }],
  },
  "odd-dates": { fixture: "dates.git", steps: [PLAIN] },
  "odd-dates-replaced": {
    fixture: "dates.git",
    steps: [WITHOUT_DATES, { flags: ["--split=replace"], options: { split: "replace" } }],
  },
};
