export type { OpenRepositoryOptions } from "./open.ts";
export type { Repository } from "./repository.ts";
