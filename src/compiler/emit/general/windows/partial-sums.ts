import { required } from '../../../../errors.js';
import type { Attribute } from '../../../ir/attributes.js';
import { call, cast, sql, type Sql } from '../../../sql/expressions.js';
import { FALSE, when } from '../../../sql/logic.js';
import type { Emission } from '../../emission.js';
import { asAlternatives, cellFor, fromCte, toCte, valueFor, type CteRows } from '../relation.js';

/** Adds up the certain rows of each group, so that a sweep has few rows to sort. They alone have no identity. */
export function partialSums(
  members: CteRows,
  keys: readonly Attribute[],
  { attribute, value }: { readonly attribute: Attribute; readonly value: Attribute },
  emission: Emission,
): CteRows {
  const rows = fromCte(members);
  const { identity, share } = required(rows.alternatives);
  const [type, term] = [emission.types.ofAttribute(attribute), valueFor(rows, value)];
  const isCertain = sql`${identity} IS NULL`;
  const end = (extreme: 'min' | 'max'): Sql =>
    cast(when(isCertain, call('sum', term), call(extreme, term)), type.sql);
  const needed = when(isCertain, 1, sql`count(*)`);
  const notNull = sql`count(${term}) >= ${needed}`;
  const flags = { unknown: FALSE, notNull, reached: notNull, gap: FALSE, tight: FALSE };
  return toCte(
    'partial_sums',
    'The sum of the certain rows of each group, and what each other fact may add to it.',
    {
      from: rows.from,
      cells: [
        ...keys.map((key) => cellFor(rows, key)),
        { attribute, type, range: { ...flags, lo: end('min'), hi: end('max') } },
      ],
      groupBy: [...new Set(keys.map((key) => valueFor(rows, key))), identity],
      ...asAlternatives(identity, when(isCertain, 1, sql`sum(${share})`)),
    },
    emission,
  );
}
