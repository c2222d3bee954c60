/**
 * An analytic query taken apart, since the definitions speak of its facts, conjuncts and arguments.
 * Expressions are SQL in which every column has its alias: `f.qty * p.price`. In `$(2)`, the 2 is a
 * constant that may be sent as a parameter.
 */
export interface Query {
  /** The table whose rows are aggregated. */
  root: Source;
  joins: Join[];
  /** Conjuncts. */
  where: string[];
  groups: string[];
  /** Each set lists positions in `groups`. */
  groupingSets?: { syntax: 'rollup' | 'cube' | 'grouping sets'; sets: number[][] };
  outputs: Output[];
  having?: Condition;
  /** It reads the star's name, which stands for the root and the (left) joins. */
  star?: boolean;
  /** The first join keeps its dimension's rows instead: `store LEFT JOIN sales`. */
  padded?: boolean;
}

export interface Source {
  table: string;
  alias: string;
}

export interface Join extends Source {
  kind: 'inner' | 'left' | 'in' | 'exists';
  /** The alias that holds the foreign key. */
  parent: string;
  via: string[];
  key: string[];
  /** Further conjuncts, of the ON or of the subquery's WHERE. */
  on: string[];
}

export interface Aggregate {
  name: 'count' | 'count distinct' | 'sum' | 'avg' | 'min' | 'max' | 'bool_and' | 'bool_or';
  /** `*` for count(*). */
  argument: string;
  filter?: string;
}

/** One aggregate, or a formula over several. */
export interface Output {
  aggregates: Aggregate[];
  formula?: Formula;
}

export interface Formula {
  /** With `#0` and `#1` for the aggregates. */
  sql: string;
  /** The same in JavaScript, if it is monotone in each operand on either side of the break. */
  value?(...operands: number[]): number;
  /** Where it jumps or has no value. */
  breaksAt?: { operand: number; value: number };
}

export type Condition =
  | { kind: '<' | '<=' | '>' | '>=' | '=' | '<>'; output: Output; constant: number }
  | { kind: 'between'; output: Output; low: number; high: number }
  | { kind: 'and' | 'or'; operands: [Condition, Condition] }
  | { kind: 'not'; operands: [Condition] };

export function outputsOf(condition: Condition | undefined): Output[] {
  if (!condition) return [];
  return 'operands' in condition ? condition.operands.flatMap(outputsOf) : [condition.output];
}

/** Those of the select list and of the HAVING. */
export function aggregatesOf(query: Query) {
  return [...query.outputs, ...outputsOf(query.having)].flatMap((output) => output.aggregates);
}

export function setsOf(query: Query) {
  return query.groupingSets?.sets ?? [query.groups.map((_, position) => position)];
}

/** What GROUPING() over all the grouping expressions returns for a set. */
export function maskOf(query: Query, set: number[]) {
  return query.groups.reduce((mask, _, position) => mask * 2 + (set.includes(position) ? 0 : 1), 0);
}

/** How many leading columns name a row's group. */
export function groupWidth(query: Query) {
  return query.groups.length + (query.groupingSets ? 1 : 0);
}

export function columnsIn(sql: string) {
  return [...sql.matchAll(/\b([a-z]+)\.([a-z_]+)\b/g)].map(([, alias, column]) => ({ alias, column }));
}

export function aliasesIn(sql: string) {
  return [...new Set(columnsIn(sql).map(({ alias }) => alias))];
}

export function isSemiJoin(join: Join) {
  return join.kind === 'in' || join.kind === 'exists';
}
