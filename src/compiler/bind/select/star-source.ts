import type { Node, SelectStmt } from '@pgsql/types';
import { refusal } from '../../faults.js';
import { inline } from '../../ir/attributes.js';
import { hasBlockRule } from '../../ir/block.js';
import { scan } from '../../ir/build.js';
import type { Scope } from '../../names/scope.js';
import { locationOf } from '../../parse/tree.js';
import { guardOf } from '../expressions/reach.js';
import { arrangeFacts } from '../from/joins.js';
import { bindLookup } from '../from/lookup.js';
import { nullExtendedRows } from '../from/null-extension.js';
import { bindRows } from '../from/subquery.js';
import { starConditions } from '../grouping/star-conditions.js';
import { requireScalars } from './set-returning.js';
import { ScanColumns, unreadable, type RowSource } from './source.js';
import type { Tools } from './subqueries.js';

/** FROM and WHERE as one scan: a fact table joined to others on their keys, with subqueries and views merged in. */
export function starSource(
  select: SelectStmt,
  outer: Scope | undefined,
  { binder, deferred }: Tools,
): RowSource {
  const context = binder.newContext();
  const rows = bindRows(select, unreadable(outer), context);
  const columns = new ScanColumns(rows.scope, context);
  const { definitions } = columns;
  const isStar = context.star !== undefined;
  const lookups = new Map<number, Node>();
  return {
    scope: columns.scope,
    cells: columns.cells,
    isStar,
    totals: [],

    resolve: (expression) =>
      deferred.replace(expression, (subquery) => {
        const known = lookups.get(subquery.index);
        if (known) return columns.define('looked_up', known);
        const guard = inline(guardOf(subquery.skips), definitions);
        const { value, isGuarded } = bindLookup({ ...subquery, scope: rows.scope }, context, guard);
        if (!isGuarded) lookups.set(subquery.index, value);
        return columns.define('looked_up', value);
      }),

    finish(overAttributes) {
      const grouping = inline(overAttributes, definitions);
      const { keys, aggregations } = grouping;
      requireScalars(keys, context);
      const measures = aggregations.map(({ argument }) => argument);
      const valued = isStar ? starConditions(grouping, context.occurrences) : [];
      const relation = { ...rows, conditions: [...rows.conditions, ...valued] };
      const facts = arrangeFacts(relation, measures, [...keys, ...measures], context);
      const unmatched = nullExtendedRows(relation, keys, measures, context);
      // Merging would lose a subquery's ORDER BY, on which string_agg and its kin depend.
      const odd = aggregations.find((each) => each.kind === 'other' || (unmatched && !hasBlockRule(each)));
      if (odd) throw refusal(`the aggregate ${odd.attribute.name}`, locationOf(odd.call));
      const preserved = unmatched && keys.length > 0 ? arrangeFacts(unmatched, [], keys, context) : undefined;
      return scan({ facts, preserved, definitions });
    },
  };
}
