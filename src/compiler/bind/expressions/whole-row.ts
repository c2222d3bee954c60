import type { Node } from '@pgsql/types';
import { bareColumn, callIn, coalesce, rowOf, scalarSubquery } from '../../ir/expressions.js';
import { Names } from '../../../sql-text/identifiers.js';
import { onlyWhen, selectOf, typeCast, valueTest } from '../../parse/build.js';
import { builtinName, isWildcard } from '../../parse/tree.js';
import { requireMeaning, type Scope } from '../../names/scope.js';
import { selectFrom } from '../clauses.js';

/** These read a row on the spot. Others would hand it on, and an operator cannot compare or bound every row type. */
const READERS = ['FuncCall', 'TypeCast', 'A_Indirection', 'A_Expr', 'NullTest'];

/**
 * An operand that is a whole row, in terms of its columns. Nothing if it is none, or if `reader` would hand it on.
 *
 *   t  →  ROW(t.a, t.b)::t, or for a subquery, whose rows have no type:  (SELECT r FROM (SELECT t.a, t.b) r)
 */
export function bindWholeRow(operand: Node, reader: Node, scope: Scope): Node | undefined {
  if (!('ColumnRef' in operand) || !READERS.some((kind) => kind in reader)) return undefined;
  const { kind, tables, columns } = requireMeaning(operand.ColumnRef, scope);
  const table = kind === 'row' && tables.length === 1 ? tables[0] : undefined;
  const witness = table?.witness?.();
  // count(t) asks only whether the row is there, so a conflict in one of its columns makes no difference.
  const { funcname, agg_distinct } = callIn(reader);
  const isCount = builtinName(funcname) === 'count' && !agg_distinct;
  if (!table || !witness || isCount) return witness;

  const fields = columns.map(({ name, value }) => ({ name, val: value() }));
  const aliasname = new Names(columns.map(({ name }) => name)).fresh('whole_row');
  const value = table.rowType
    ? typeCast(rowOf(fields.map(({ val }) => val)), table.rowType)
    : scalarSubquery(selectFrom([bareColumn(aliasname)], selectOf(fields), { aliasname }));
  // IN would compare a bare ROW(…) field by field, and then takes no NULL for equal.
  return 'A_Const' in witness ? coalesce(value) : onlyWhen(valueTest(witness), value);
}

/** The fields of ROW(…), in which t.* stands for each of t's columns. */
export function withRowsOpened(
  fields: readonly Node[] | undefined,
  scope: Scope,
  bind: (field: Node) => Node,
): Node[] | undefined {
  return fields?.flatMap((field) =>
    isWildcard(field)
      ? requireMeaning(field.ColumnRef, scope).columns.map(({ value }) => value())
      : bind(field),
  );
}
