import { required } from '../../../../errors.js';
import type { Attribute } from '../../../ir/attributes.js';
import { call, cast, sql, type Sql } from '../../../sql/expressions.js';
import { FALSE, when } from '../../../sql/logic.js';
import type { Emission } from '../../emission.js';
import { cellOf, read, sharing, sqlOf, store, type Relation } from '../relation.js';

/** Adds up the certain rows of each group, so that a sweep has few rows to sort. They alone have no identity. */
export function partialSums(
  members: Relation,
  keys: readonly Attribute[],
  { attribute, value }: { readonly attribute: Attribute; readonly value: Attribute },
  emission: Emission,
): Relation {
  const rows = read(members);
  const { identity, share } = required(rows.alternatives);
  const [type, term] = [emission.types.ofAttribute(attribute), sqlOf(rows, value)];
  const isCertain = sql`${identity} IS NULL`;
  const end = (extreme: 'min' | 'max'): Sql =>
    cast(when(isCertain, call('sum', term), call(extreme, term)), type.sql);
  const needed = when(isCertain, 1, sql`count(*)`);
  const notNull = sql`count(${term}) >= ${needed}`;
  const flags = { unknown: FALSE, notNull, reached: notNull, gap: FALSE, tight: FALSE };
  return store(
    'partial_sums',
    'The sum of the certain rows of each group, and what each other fact may add to it.',
    {
      from: rows.from,
      cells: [
        ...keys.map((key) => cellOf(rows, key)),
        { attribute, type, range: { ...flags, lo: end('min'), hi: end('max') } },
      ],
      groupBy: [...new Set(keys.map((key) => sqlOf(rows, key))), identity],
      ...sharing(identity, when(isCertain, 1, sql`sum(${share})`)),
    },
    emission,
  );
}
