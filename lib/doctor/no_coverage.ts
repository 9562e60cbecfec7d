import type { Coverage } from "./diagnosis.ts";

const NOTHING = { covered: 0, total: 0 };

/** The coverage of a repository that is too damaged to be measured. */
export const NO_COVERAGE: Coverage = {
  filters: NOTHING,
  packs: NOTHING,
  packedObjects: NOTHING,
  looseObjects: 0,
};
