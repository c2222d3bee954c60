import type { Node } from '@pgsql/types';
import type { Column, Table } from '../../schema/schema.js';
import { anyOf, caseOf, columnRef, comparison, integer, nameList, typeCast } from '../parse/build.js';
import { collect, fieldsIn, strings, transform } from '../parse/tree.js';

/** The expressions in a table's rules, as parse trees. */

/** The columns that the expressions of rules read. */
export function columnsInRule({ columns }: Pick<Table, 'columns'>, expressions: unknown): Column[] {
  const names = new Set(collect(expressions, (node) => strings(fieldsIn(node, 'ColumnRef').fields)[0]));
  return columns.filter(({ name }) => names.has(name));
}

/** A rule's expression, on the row of one FROM item. */
export const qualified = (expression: Node, alias: string): Node =>
  transform(expression, (node) =>
    'ColumnRef' in node ? columnRef(alias, strings(node.ColumnRef.fields).join()) : undefined,
  );

/** Compares as GROUP BY does, and by their text the values that have no equality, such as json. */
export function isOneOf({ type }: Column, value: Node, values: readonly string[]): Node {
  const lexpr = type.sortable ? value : typeCast(value, 'text');
  const items = values.map((sval): Node => ({ A_Const: { sval: { sval } } }));
  return type.equals === '='
    ? { A_Expr: { kind: 'AEXPR_IN', name: nameList('='), lexpr, rexpr: { List: { items } } } }
    : anyOf(items.map((item) => comparison(type.equals, lexpr, item)));
}

/** The place of a column's value among these, from 1, or NULL. A store's digest holds this tree. */
export function placeAmong(column: Column, values: readonly string[]): Node {
  const cell = { ColumnRef: { fields: nameList(column.name) } };
  return caseOf(values.map((value, index) => [isOneOf(column, cell, [value]), integer(index + 1)]));
}
