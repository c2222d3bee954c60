import { required } from '../../../faults.js';
import type { Attribute } from '../../../ir/attributes.js';
import type { Emission } from '../../emission.js';
import { when } from '../../../sql/logic.js';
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
  const [type, sql] = [emission.types.ofAttribute(attribute), sqlOf(rows, value)];
  const isCertain = `${identity} IS NULL`;
  const end = (extreme: string): string =>
    `CAST(${when(isCertain, `sum(${sql})`, `${extreme}(${sql})`)} AS ${type.sql})`;
  const notNull = `(count(${sql}) >= ${when(isCertain, '1', 'count(*)')})`;
  const flags = { unknown: 'false', notNull, reached: notNull, gap: 'false', tight: 'false' };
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
      ...sharing(identity, when(isCertain, '1', `sum(${share})`)),
    },
    emission,
  );
}
