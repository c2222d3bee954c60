import type { Node } from '@pgsql/types';
import type { Repairs } from '../../config/types.js';
import { asCell, cellsIn, tablesIn } from '../ir/cells.js';
import { occurrencesOf, type Facts, type Join, type Occurrence } from '../ir/block.js';
import { builtinName, findNode } from '../parse/tree.js';
import { needsChase, type Column } from '../schema.js';

/**
 * A test of raw rows that drops keys early: a key can pass the query's filter only if some row of it passes
 * the prefilter. With cells, a key can pass by mixing its rows, so a prefilter reads one column and different rows may
 * pass different prefilters. A prefilter only saves work, and what passes it still meets the whole filter.
 */
export interface Prefilter {
  readonly occurrence: Occurrence;
  readonly tests: readonly Test[];
}

/** `columns` are those that it reads, apart from the key. */
export type Test = { readonly columns: readonly Column[] } & (
  | { readonly kind: 'conjuncts'; readonly conjuncts: readonly Node[] }
  | { readonly kind: 'join'; readonly join: Join; readonly prefilter: Prefilter }
);

export function prefiltersOf(occurrence: Occurrence, facts: Facts, repairs: Repairs): Prefilter[] {
  const isLeftJoined = facts.joins.some((join) => join.occurrence === occurrence && join.optional);
  if (isLeftJoined) return [];
  const mixes = repairs === 'cells' && needsChase(occurrence.table);
  // A dimension's prefilter is a subquery, and Citus takes no further subquery inside that.
  const mayNest = occurrence === facts.root || !occurrence.table.citus;
  const tests = [...ownTests(occurrence, facts, mixes), ...joinTests(occurrence, facts, repairs)].filter(
    (test) => mayNest || !hasSubquery(test),
  );
  if (!mixes) return tests.length > 0 ? [{ occurrence, tests }] : [];

  const onKey = tests.filter(({ columns }) => columns.length === 0);
  const columns = new Set(tests.flatMap(({ columns }) => (columns.length === 1 ? columns : [])));
  const prefilters = [...columns].map((column) => ({
    occurrence,
    tests: [...onKey, ...tests.filter(({ columns }) => columns.length === 1 && columns[0] === column)],
  }));
  return prefilters.length === 0 && onKey.length > 0 ? [{ occurrence, tests: onKey }] : prefilters;
}

const hasSubquery = (test: Test): boolean =>
  test.kind === 'join' || findNode(test.conjuncts, (node) => 'SubLink' in node) !== undefined;

function columnsIn(expressions: readonly Node[], occurrence: Occurrence): Column[] {
  const columns = cellsIn(expressions, [occurrence]).map(({ column }) => column);
  return columns.filter((column) => !occurrence.table.key?.includes(column));
}

function ownTests(occurrence: Occurrence, facts: Facts, mixes: boolean): Test[] {
  const own = facts.filter.filter((conjunct) => {
    const [only, other] = tablesIn(conjunct, occurrencesOf(facts));
    return only === occurrence && !other;
  });
  const test = (conjuncts: readonly Node[]): Test => ({
    kind: 'conjuncts',
    conjuncts,
    columns: columnsIn(conjuncts, occurrence),
  });
  if (own.length === 0) return [];
  if (!mixes || columnsIn(own, occurrence).length <= 1) return [test(own)];
  // Taken apart, `kind = 'number' AND value::int > 3` would cast what its first half guards against.
  return own.filter((conjunct) => cannotFail(conjunct, occurrence)).map((conjunct) => test([conjunct]));
}

function joinTests(occurrence: Occurrence, facts: Facts, repairs: Repairs): Test[] {
  return facts.joins
    .filter(({ inputs }) => inputs.length > 0 && inputs.every((input) => asCell(input, [occurrence])))
    .flatMap((join) =>
      prefiltersOf(join.occurrence, facts, repairs).map((prefilter): Test => ({
        kind: 'join',
        join,
        prefilter,
        columns: columnsIn(join.inputs, occurrence),
      })),
    );
}

const COMPARISONS = /^(=|<>|<|<=|>|>=|!?~~\*?|(NOT )?BETWEEN)$/;

/** Whether a conjunct only compares columns, as they are, with values that are the same for every row. */
function cannotFail(node: Node, occurrence: Occurrence): boolean {
  const isPlain = (operand: Node | undefined): boolean =>
    !operand || !!asCell(operand, [occurrence]) || cellsIn(operand, [occurrence]).length === 0;
  if ('BoolExpr' in node) return (node.BoolExpr.args ?? []).every((arg) => cannotFail(arg, occurrence));
  if ('NullTest' in node) return isPlain(node.NullTest.arg);
  if ('BooleanTest' in node) return isPlain(node.BooleanTest.arg);
  if (!('A_Expr' in node)) return isPlain(node);
  const { name, lexpr, rexpr } = node.A_Expr;
  return COMPARISONS.test(builtinName(name) ?? '') && isPlain(lexpr) && isPlain(rexpr);
}
