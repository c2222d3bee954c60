import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import { isDeclared } from '../../../schema/rules.js';
import { refusal } from '../../faults.js';
import { ref } from '../../ir/attributes.js';
import { join, ONE_ROW, onTop, project, scan } from '../../ir/build.js';
import { cellRef, mapCells } from '../../ir/cells.js';
import { canRejectInput } from '../../ir/fallible.js';
import type { Operator } from '../../ir/operators.js';
import { valuesOf } from '../../ir/tree.js';
import { isCorrelated } from '../../names/free-columns.js';
import { outputsOf } from '../../names/outline.js';
import type { Scope } from '../../names/scope.js';
import { integer, selectAllFrom } from '../../parse/build.js';
import { fieldsIn, locationOf, selectIn, transform } from '../../parse/tree.js';
import { bindExpression } from '../expressions/expression.js';
import { bindFrom, type Visible } from '../from/from.js';
import { arrangeFacts } from '../from/joins.js';
import { requireOwnRights, scopeOfSubquery, subqueryIn, type NamedSubquery } from '../from/named-subquery.js';
import { asTable, tightOrElse, type Binder, type BoundSelect } from './binder.js';
import { orderAmong } from './order.js';
import { bindPlain, columnsOfFunction } from './plain.js';
import { ScanColumns, unreadable, type RowSource } from './source.js';
import { Steps, type Tools } from './subqueries.js';

/** One item of FROM. */
export interface Item extends Pick<RowSource, 'scope' | 'cells' | 'isStar' | 'totals'> {
  readonly operator: Operator;
}

export function bindItem(item: Node, { outer, before }: Visible, isTop: boolean, tools: Tools): Item {
  const { binder } = tools;
  const lateral = { ...before, outer };
  if ('RangeFunction' in item) return bindFunction(item, lateral, tools);
  const visible = fieldsIn(item, 'RangeSubselect').lateral ? lateral : outer;
  const subquery = subqueryIn(item, binder.references);
  const readsKeyed = !!subquery && binder.classifier.readsKeyed(subquery.query);
  if (!subquery || (subquery.view && (isDeclared(subquery.view) || !readsKeyed)))
    return bindScan(item, visible, binder);

  if (!readsKeyed && 'RangeVar' in item && !isCorrelated(subquery.query, binder.references)) {
    const name = { ...subquery, columnNames: undefined };
    const isSorted = !!subquery.query.sortClause;
    return named(bindPlain(selectAllFrom(item), visible, binder, { isSorted }), name, binder);
  }
  const asOperators = (): Item =>
    named(bindNamedSubquery(subquery, visible, isTop, binder), subquery, binder);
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
      operator: onTop(scanned.operator, { kind: 'sort', partition: [], order, ties: [] }),
    };
  };
  // Of the sorted subqueries, a scan may stand only for one that takes DISTINCT rows of a key.
  const { sortClause, distinctClause } = subquery.query;
  const isAnswer = (isTop || binder.isStrong) && binder.classifier.cause(subquery.query) !== undefined;
  return readsKeyed && !isAnswer && (!sortClause || distinctClause)
    ? tightOrElse(binder, asScan, asOperators)
    : asOperators();
}

export function bindNamedSubquery(
  subquery: NamedSubquery,
  outer: Scope | undefined,
  isTop: boolean,
  binder: Binder,
): BoundSelect {
  const { query, view } = subquery;
  requireOwnRights(subquery, binder.references);
  const around = binder.aroundCtes.has(query) ? binder.aroundCtes.get(query) : outer;
  return binder.select(query, view ? undefined : around, isTop);
}

function named(bound: BoundSelect, subquery: Partial<NamedSubquery>, binder: Binder): Item {
  const { operator, columns } = asTable(bound, binder);
  const outputs = bound.columns.map(({ name }, index) => ({
    name,
    value: () => ref(required(columns[index])),
  }));
  const witness = binder.attributes.define('is_found', integer(1));
  const totals = columns.filter((_, index) => bound.columns[index]?.countsAsZero);
  return {
    operator: project(operator, [witness]),
    scope: scopeOfSubquery(outputs, subquery, () => ref(witness.attribute)),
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
  const scanned = new ScanColumns(rows.scope, context);
  const { scope, definitions, cells } = scanned;
  // Reading every column now shows whether each can be part of a scan.
  for (const { columns, witness } of [{ ...scope, witness: undefined }, ...scope.tables]) {
    for (const column of columns) column.value();
    witness?.();
  }
  const facts = arrangeFacts(rows, [], valuesOf(definitions), context);
  // What can fail stands above the scan, from where planning can move it past the joins that drop rows.
  const fallible = definitions.filter(({ value }) => canRejectInput(value, context));
  const late = mapCells(fallible, context.occurrences, (cell) =>
    scanned.define(cell.column.name, cellRef(cell)),
  );
  const operator = project(
    scan({ facts, definitions: definitions.filter((each) => !fallible.includes(each)) }),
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
