import type { Node, SelectStmt } from '@pgsql/types';
import { refusal } from '../../faults.js';
import { inline } from '../../ir/attributes.js';
import { hasBlockRule } from '../../ir/block.js';
import { scan } from '../../ir/build.js';
import { isPartial } from '../../ir/fallible.js';
import { locationOf } from '../../parse/tree.js';
import { arrangeFacts } from '../from/joins.js';
import { bindLookup } from '../from/lookup.js';
import { nullExtendedRows } from '../from/null-extension.js';
import { bindRows } from '../from/subquery.js';
import type { Scope } from '../../names/scope.js';
import type { Binder } from './binder.js';
import { requireScalars } from './expansion.js';
import { ScanColumns, unreadable, type Source } from './source.js';
import type { DeferredSubqueries } from './subqueries.js';

/** FROM and WHERE as one scan: a fact table joined to others on their keys, with subqueries and views merged in. */
export function starSource(
  select: SelectStmt,
  outer: Scope | undefined,
  deferred: DeferredSubqueries,
  binder: Binder,
): Source {
  const context = binder.newContext();
  const rows = bindRows(select, unreadable(outer), context);
  const columns = new ScanColumns(rows.scope, context, binder);
  const lookups = new Map<number, Node>();
  return {
    scope: columns.scope,
    cells: columns.cells,
    isStar: context.star !== undefined,
    totals: [],

    resolve: (expression) =>
      deferred.replace(expression, ({ index, link, nullIsFalse }, skips) => {
        const before = context.optionalJoins.length;
        const value =
          lookups.get(index) ??
          bindLookup(link, rows.scope, context, nullIsFalse, inline(skips, columns.definitions));
        const inputs = context.optionalJoins.slice(before).flatMap((join) => join.inputs);
        // A join that can fail is made only for the rows that reach this place, and so serves no other.
        if (skips.length === 0 || !inputs.some((input) => isPartial(input, context)))
          lookups.set(index, value);
        return columns.define('looked_up', value);
      }),

    finish({ aggregations, ...uses }) {
      const { definitions } = columns;
      const overCells = (nodes: readonly Node[]): Node[] => inline([...nodes], definitions);
      const keys = overCells(uses.keys);
      requireScalars(keys, context);
      const measures = overCells(aggregations.map(({ argument }) => argument));
      const relation = {
        ...rows,
        conditions: [
          ...rows.conditions,
          ...uses.conditions((tree) => inline(tree, definitions), context.occurrences),
        ],
      };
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
