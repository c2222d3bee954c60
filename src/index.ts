export type { ConfigInput, Repairs, StarInput } from './config/types.js';
export { StarchaseError } from './errors.js';
export type { Result, RunOptions } from './library/run.js';
export { connect, type ConnectOptions, type Starchase } from './library/starchase.js';
export type { Answers, Bounds, QueryOptions } from './options.js';
export type { Rewrite } from './rewriter/types.js';
