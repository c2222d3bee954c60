import type { Node } from '@pgsql/types';
import { notSingleBlock, refusal } from '../../faults.js';
import { attributesOf, readsRange, ref, refsTo, type Definition } from '../../ir/attributes.js';
import { aggregate, anyValueOf, project } from '../../ir/build.js';
import { typed } from '../../ir/expressions.js';
import { namesOneGroup } from '../../ir/keys.js';
import type { Operator, Output } from '../../ir/operators.js';
import { valuesOf } from '../../ir/tree.js';
import { partition } from '../../lists.js';
import { boolean } from '../../parse/build.js';
import { fingerprint, locationOf } from '../../parse/tree.js';
import type { Binder, BoundSelect } from './binder.js';

/**
 * SELECT DISTINCT. A range that the exact columns determine is the same in all of their rows, so it need not
 * be compared: DISTINCT city, sum(x) OVER (PARTITION BY city)  →  GROUP BY city.
 */
export function distinctRows(
  bound: BoundSelect,
  binder: Binder,
  isDetermined: (range: Node, by: readonly Node[]) => boolean = () => false,
): BoundSelect {
  const { input, columns, ordering } = bound;
  // The rows of a scan may have NULL keys, which are not distinct.
  if (namesOneGroup(input, valuesOf(columns))) return bound;
  if (binder.isStrong) throw notSingleBlock('DISTINCT over groups', locationOf(columns));

  const definitions = new Map<string, Definition>();
  for (const { name, value } of columns) {
    if (!definitions.has(fingerprint(value)))
      definitions.set(fingerprint(value), binder.attributes.define(name, typed(value)));
  }
  const all = [...definitions.values()];
  const [ranges, exact] = partition(all, ({ value }) => readsRange(value));
  const distinct: Operator = ranges.every(({ value }) => isDetermined(value, valuesOf(exact)))
    ? aggregate({
        input,
        keys: exact.length > 0 ? exact : [binder.attributes.define('any_row', boolean(true))],
        aggregations: ranges.map(anyValueOf),
      })
    : { kind: 'distinct', input: project(input, all), outputs: attributesOf(all) };

  const moved = (value: Node): Node => {
    const definition = definitions.get(fingerprint(value));
    if (definition) return ref(definition.attribute);
    const construct = 'DISTINCT with an ORDER BY that is not written as in the select list';
    throw refusal(construct, locationOf(value), "Order by the column's name or position.");
  };
  return {
    input: distinct,
    columns: columns.map(({ name, value }): Output => ({ name, value: moved(value) })),
    ordering: ordering && {
      ...ordering,
      order: ordering.order.map((key) => ({ ...key, value: moved(key.value) })),
      ties: refsTo(attributesOf(exact)),
    },
  };
}
