export type {
  ConfigInput,
  ProxyDefaults,
  ProxyInput,
  Repairs,
  RulesInput,
  StarInput,
} from './config/types.js';
export type * from './diagnose/audit/types.js';
export type { InitOptions, Proposal } from './diagnose/init/types.js';
export type * from './diagnose/why/types.js';
export { StarchaseError } from './errors.js';
export type { Result, RunOptions } from './library/run.js';
export { connect, type ConnectOptions, type Starchase } from './library/starchase.js';
export type { Answers, Bounds, QueryOptions } from './options.js';
export type * from './report/types.js';
export type { Rewrite } from './rewriter/types.js';
export type { StoreChange, StoreOptions, StoreProgress, StoreStatus } from './store/types.js';
