import type { Alias, Node, SelectStmt } from '@pgsql/types';
import { refusal, required } from '../../faults.js';
import { ref } from '../../ir/attributes.js';
import { join, ONE_ROW, project, scan } from '../../ir/build.js';
import { asCell, cellRef } from '../../ir/cells.js';
import { isPartial } from '../../ir/fallible.js';
import type { Operator } from '../../ir/operators.js';
import { valuesOf } from '../../ir/tree.js';
import { integer, nameList, selectAllFrom } from '../../parse/build.js';
import { locationOf, selectIn, transform } from '../../parse/tree.js';
import { isDeclared } from '../../rules.js';
import type { Table } from '../../schema.js';
import type { Context } from '../context.js';
import { bindExpression } from '../expressions/expression.js';
import { bindFrom, namesOf, throughView } from '../from/from.js';
import { arrangeFacts } from '../from/joins.js';
import { isCorrelated } from '../../names/free-columns.js';
import { outputsOf } from '../../names/outline.js';
import type { References } from '../../names/references.js';
import { renamed, scopeOf, type Scope } from '../../names/scope.js';
import { asTable, ordered, tightOrElse, type Binder, type BoundSelect } from './binder.js';
import { orderAmong } from './order.js';
import { bindPlain, columnsOfFunction } from './plain.js';
import { ScanColumns, unreadable, type Source } from './source.js';
import { Steps, type DeferredSubqueries } from './subqueries.js';

/** One item of FROM. */
export interface Item extends Pick<Source, 'scope' | 'cells' | 'isStar' | 'totals'> {
  readonly operator: Operator;
}

/** What an item can see: the enclosing query and, if it is LATERAL, the items before it. */
export interface Surroundings {
  readonly outer: Scope | undefined;
  readonly before: Scope;
  readonly isTop: boolean;
}

interface Tools {
  readonly binder: Binder;
  readonly context: Context;
  readonly deferred: DeferredSubqueries;
}

export function bindItem(item: Node, { outer, before, isTop }: Surroundings, tools: Tools): Item {
  const { binder } = tools;
  const lateral = { ...before, outer };
  if ('RangeFunction' in item) return bindFunction(item, lateral, tools);
  const visible = 'RangeSubselect' in item && item.RangeSubselect.lateral ? lateral : outer;
  const subquery = subqueryIn(item, binder.references);
  const readsKeyed = !!subquery && binder.classifier.readsKeyed(subquery.query);
  if (!subquery || (subquery.view && (isDeclared(subquery.view) || !readsKeyed)))
    return bindScan(item, visible, binder);

  if (!readsKeyed && 'RangeVar' in item && !isCorrelated(subquery.query, binder.references)) {
    const name = { ...subquery, columnNames: undefined };
    const isSorted = !!subquery.query.sortClause;
    return named(bindPlain(selectAllFrom(item), visible, binder, { isSorted }), name, binder);
  }
  const asOperators = (): Item => named(bindSubquery(subquery, visible, isTop, tools), subquery, binder);
  const asScan = (): Item => {
    const scanned = bindScan(item, visible, binder);
    if (!sortClause) return scanned;
    const outputs = outputsOf(subquery.query, binder.references);
    const columns = scanned.scope.columns.map(({ value }, index) => ({
      name: outputs[index]?.name ?? '',
      value: value(),
    }));
    const order = orderAmong(subquery.query, columns);
    if (!order) return asOperators();
    return {
      ...scanned,
      operator: ordered({ input: scanned.operator, columns, ordering: { partition: [], order, ties: [] } }),
    };
  };
  // Of the sorted subqueries, a scan may stand only for one that takes DISTINCT rows of a key.
  const { sortClause, distinctClause } = subquery.query;
  const isAnswer = (isTop || binder.isStrong) && binder.classifier.cause(subquery.query) !== undefined;
  return readsKeyed && !isAnswer && (!sortClause || distinctClause)
    ? tightOrElse(binder, asScan, asOperators)
    : asOperators();
}

export interface NamedSubquery {
  readonly query: SelectStmt;
  readonly name: string;
  readonly alias: Alias | undefined;
  readonly location: number | undefined;
  readonly view?: Table | undefined;
  readonly columnNames?: Node[] | undefined;
}

/** The query behind an item that is a subquery, a CTE or a view. */
export function subqueryIn(item: Node | undefined, references: References): NamedSubquery | undefined {
  const location = locationOf(item);
  if (item && 'RangeSubselect' in item) {
    const { subquery, alias } = item.RangeSubselect;
    return { query: required(selectIn(subquery)), name: '', alias, location };
  }
  if (!item || !('RangeVar' in item)) return undefined;
  const { relname: name = '', alias } = item.RangeVar;
  const target = references.target(item.RangeVar);
  const view = target.kind === 'table' ? target.table : undefined;
  const columnNames =
    target.kind === 'cte' ? target.cte.aliascolnames : view && nameList(...view.columns.map((c) => c.name));
  return target.query && { query: target.query, name, alias, location, view, columnNames };
}

export function bindSubquery(
  { query, view, location }: NamedSubquery,
  outer: Scope | undefined,
  isTop: boolean,
  { binder, context }: Pick<Tools, 'binder' | 'context'>,
): BoundSelect {
  const { aroundCtes } = binder;
  if (!view) return binder.select(query, aroundCtes.has(query) ? aroundCtes.get(query) : outer, isTop);
  return throughView(view, location, context, () => binder.select(query, undefined, isTop));
}

/** The scope in which the columns of a subquery have these values. */
export function scopeOver(
  columns: readonly { readonly name: string; readonly value: Node }[],
  { name = '', alias, view, columnNames }: Partial<NamedSubquery>,
  witness?: Node,
): Scope {
  const scoped = renamed(
    columns.map((column) => ({ name: column.name, value: () => column.value })),
    columnNames,
  );
  return scopeOf(
    { ...(view && namesOf(view)), name, columns: scoped, witness: witness && (() => witness) },
    alias,
  );
}

function named(bound: BoundSelect, subquery: Partial<NamedSubquery>, binder: Binder): Item {
  const { operator, columns } = asTable(bound, binder);
  const outputs = bound.columns.map(({ name }, index) => ({ name, value: ref(required(columns[index])) }));
  const witness = binder.attributes.define('is_found', integer(1));
  const totals = columns.filter((_, index) => bound.columns[index]?.countsAsZero);
  return {
    operator: project(operator, [witness]),
    scope: scopeOver(outputs, subquery, ref(witness.attribute)),
    cells: new Map(),
    isStar: false,
    totals,
  };
}

/** A table or a star, or a subquery that amounts to one scan. */
function bindScan(item: Node, outer: Scope | undefined, binder: Binder): Item {
  const context = binder.newContext();
  const rows = bindFrom([item], unreadable(outer), context);
  if (rows.nullExtension) throw refusal('an outer join from a dimension', locationOf(item));
  const scanned = new ScanColumns(rows.scope, context, binder);
  const { scope, definitions, cells } = scanned;
  // Reading every column now shows whether each can be part of a scan.
  for (const { columns, witness } of [{ ...scope, witness: undefined }, ...scope.tables]) {
    for (const column of columns) column.value();
    witness?.();
  }
  const facts = arrangeFacts(rows, [], valuesOf(definitions), context);
  // What can fail stands above the scan, from where planning can move it past the joins that drop rows.
  const partial = definitions.filter(({ value }) => isPartial(value, context));
  const late = transform(partial, (node) => {
    const cell = asCell(node, context.occurrences);
    return cell && scanned.define(cell.column.name, cellRef(cell));
  });
  const operator = project(
    scan({ facts, definitions: definitions.filter((each) => !partial.includes(each)) }),
    late,
  );
  return { operator, scope, cells, isStar: !!context.star, totals: [] };
}

/** generate_series(1, (SELECT max(n) FROM t)) is a plain function of the subquery's value. */
function bindFunction(item: Extract<Node, { RangeFunction: unknown }>, outer: Scope, tools: Tools): Item {
  const { binder, context, deferred } = tools;
  const steps = new Steps(binder, deferred);
  const resolved = transform(item, (node) => {
    if (!('SubLink' in node)) return undefined;
    const readsKeyed = binder.classifier.readsKeyed(required(selectIn(node.SubLink.subselect)));
    return readsKeyed ? steps.resolve(bindExpression(node, outer, context)) : node;
  });
  const { name, columns, isSet } = columnsOfFunction(item.RangeFunction, binder.references.schema);
  const plain = bindPlain(selectAllFrom(resolved), outer, binder, { names: columns });
  const rows = plain.input.kind === 'plain' ? { ...plain.input, isSet } : plain.input;
  const values = steps.applyTo(ONE_ROW);
  const input = values === ONE_ROW ? rows : join('inner', values, rows, [], { location: locationOf(item) });
  return named({ ...plain, input }, { name }, binder);
}
