import type { FuncCall, Node, SelectStmt, WindowDef } from '@pgsql/types';
import type { Occurrence } from '../../ir/block.js';
import { asCell, cellRef, cellsIn, type Cell } from '../../ir/cells.js';
import { callIn, isNotNull } from '../../ir/expressions.js';
import { valuesOf } from '../../ir/tree.js';
import { findOwn } from '../../names/classifier.js';
import { outputsNamedBy } from '../../names/clause-items.js';
import type { Scope, ScopeColumn } from '../../names/scope.js';
import { allOf, columnRef, integer, operator, typeCast } from '../../parse/build.js';
import { sortItemOf } from '../../parse/scalar.js';
import { builtinName, transform } from '../../parse/tree.js';
import type { Column } from '../../../schema/schema.js';
import { completedWindow, distinctOn } from '../clauses.js';
import type { Context } from '../context.js';
import { bindExpression } from '../expressions/expression.js';
import { isReachedByKeys, type JoinSide } from '../from/joins.js';
import { implies } from './implication.js';
import { noteOnOrder } from './prefer-note.js';
import { pinRestOfKey } from './ruled-key.js';

/**
 * People's own de-duplication. A repair has one row for each key, so over a key it changes nothing, and the
 * subquery can be merged like any other.
 *
 *   SELECT *, row_number() OVER (PARTITION BY id ORDER BY updated DESC) AS n  →  SELECT *, 1 AS n
 *   SELECT DISTINCT ON (id) * FROM payment ORDER BY id, updated DESC          →  SELECT * FROM payment
 */

const RANKINGS = ['row_number', 'rank', 'dense_rank'];

function rankingIn(node: Node): (FuncCall & { name: string; over: WindowDef }) | undefined {
  const call = callIn(node);
  const name = builtinName(call.funcname) ?? '';
  return call.over && RANKINGS.includes(name) ? { ...call, name, over: call.over } : undefined;
}

/** Whether a SELECT combines rows only by numbering them, or only by DISTINCT. */
export function mayDeduplicate(query: SelectStmt, { classifier }: Context): boolean {
  const isGrouped = query.groupClause ?? query.havingClause ?? classifier.aggregateAsAttribute(query);
  if (isGrouped || findOwn(query, (node) => classifier.isAggregate(node) && !rankingIn(node))) return false;
  return !findOwn(query, (node) => !!rankingIn(node)) !== !query.distinctClause;
}

/** Undefined if some partition is not a key of the rows. `bindTargets` binds a select list. */
export function deduplicate(
  query: SelectStmt,
  rows: JoinSide,
  context: Context,
  bindTargets: (query: SelectStmt, scope: Scope) => ScopeColumn[],
): { columns: ScopeColumn[]; conditions: Node[] } | undefined {
  const { scope } = rows.relation;
  const bind = (expression: Node): Node => bindExpression(expression, scope, context);
  if (query.distinctClause) {
    const columns = bindTargets(query, scope);
    const bindItem = (item: Node): Node => outputsNamedBy(item, columns)[0]?.value() ?? bind(item);
    const on = distinctOn(query);
    const partition = on.length > 0 ? on.map(bindItem) : columns.map(({ value }) => value());
    const order = (on.length > 0 && query.sortClause) || [];
    const place = numberOf('row_number', partition, order, bindItem, rows, context);
    const isFirst = place && asCell(place, context.occurrences) ? [operator('=', place, integer(1))] : [];
    return place && { columns, conditions: isFirst };
  }

  // Each call becomes a column of a table that no user can name.
  const numbers: Scope['tables'][number][] = [];
  let isOverKeys = true;
  const targetList = transform(query.targetList, (node) => {
    const call = rankingIn(node);
    if (!call) return 'SubLink' in node ? node : undefined;
    const { partitionClause = [], orderClause = [] } = completedWindow(call.over, query);
    const place = numberOf(call.name, partitionClause.map(bind), orderClause, bind, rows, context);
    const name = `\0${numbers.length}`;
    if (place) numbers.push({ name, columns: [{ name: call.name, value: () => place }] });
    isOverKeys &&= place !== undefined;
    return columnRef(name, call.name);
  });
  if (!isOverKeys) return undefined;
  const columns = bindTargets({ ...query, targetList }, { ...scope, tables: [...scope.tables, ...numbers] });
  return { columns, conditions: [] };
}

/** The table whose key is among `values`, and from which the other tables are reached by their keys. */
export function keyedBy(values: readonly Node[], rows: JoinSide, context: Context): Occurrence | undefined {
  const { relation, members } = rows;
  if (relation.nullExtension) return undefined;
  return relation.tables.find((root) => {
    const columns = values.map((value) => asCell(value, [root])?.column);
    const others = {
      relation: { ...relation, tables: relation.tables.filter((other) => other !== root) },
      members: members.filter((other) => other !== root),
    };
    return (
      root.table.declaredKey?.every((column) => columns.includes(column)) &&
      pinRestOfKey(root, relation.conditions, () => false, context) &&
      isReachedByKeys(others, [], context)
    );
  });
}

/** The value of a ranking function. Undefined if a repair may have several rows of keys in one partition. */
function numberOf(
  name: string,
  partition: readonly Node[],
  sortClause: readonly Node[],
  bind: (expression: Node) => Node,
  rows: JoinSide,
  context: Context,
): Node | undefined {
  const root = keyedBy(partition, rows, context);
  if (!root) return undefined;
  const { declaredKey = [], rules, citus } = root.table;
  const { conditions: filter, tables } = rows.relation;
  const items = sortClause.map(sortItemOf).map((item) => ({ ...item, value: bind(item.value) }));
  if (partition.length === declaredKey.length) context.addNote(root, noteOnOrder(root, items, context));

  const neverNull = (column: Column): boolean =>
    column.notNull || implies(allOf(filter), isNotNull(cellRef({ occurrence: root, column })), root);
  if (rules?.nullKeysEqual || declaredKey.every(neverNull)) return typeCast(integer(1), 'bigint');

  // Rows without a key share a partition too. They can be numbered beforehand if only their own cells decide.
  const order = items.map(({ value, descending = false, nullsFirst = descending }) => ({
    value,
    descending,
    nullsFirst,
  }));
  const isOwn = ({ occurrence, column }: Cell): boolean =>
    occurrence === root && !root.table.numberings?.some((each) => each.column === column);
  const read = cellsIn([...filter, ...partition, ...valuesOf(order)], context.occurrences);
  if (tables.length > 1 || citus || !read.every(isOwn)) return undefined;
  return cellRef({
    occurrence: root,
    column: context.addNumbering(root, { name, filter, partition, order }),
  });
}
