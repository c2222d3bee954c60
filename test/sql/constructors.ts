export * from '../../src/compiler/sql/expressions.js';
export * from '../../src/compiler/sql/logic.js';
export * from '../../src/compiler/sql/print.js';
export * from '../../src/compiler/sql/queries.js';
export * from '../../src/compiler/sql/from.js';
