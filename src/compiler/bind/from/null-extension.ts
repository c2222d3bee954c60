import type { Node } from '@pgsql/types';
import { refusal, type Fault } from '../../faults.js';
import { locationOf } from '../../parse/tree.js';
import { tablesIn } from '../../ir/cells.js';
import type { Context, NullExtension, Relation } from '../context.js';
import { isNullWithout, rejectsNullsOf } from './null-rejection.js';

export function overNullExtension(construct: string, location: number | undefined): Fault {
  return refusal(
    `${construct} after an outer join that keeps dimension rows without facts`,
    location,
    "Group and filter by the dimension, and aggregate the facts' columns, as in count(sales.id).",
  );
}

export function soleNullExtension(...extensions: (NullExtension | undefined)[]): NullExtension | undefined {
  const [first, second] = extensions.filter((nullExtension) => nullExtension !== undefined);
  if (second) throw overNullExtension('a second fact table', second.location);
  return first;
}

/** The relation that the null-extended rows come from, unless there are none, or the filter drops them all. */
export function nullExtendedRows(
  { nullExtension, tables, conditions, scope }: Relation,
  keys: readonly Node[],
  measures: readonly Node[],
  { optionalJoins }: Context,
): Relation | undefined {
  if (!nullExtension) return undefined;
  const absent = [...nullExtension.absent];
  const readers = [...absent];
  for (const { occurrence, key, inputs } of optionalJoins) {
    if (inputs.slice(0, key.length).some((input) => isNullWithout(input, absent))) absent.push(occurrence);
    if (tablesIn(inputs, readers).length > 0) readers.push(occurrence);
  }
  const filter = conditions.filter((condition) => !nullExtension.conditions.includes(condition));
  if (filter.some((condition) => rejectsNullsOf(condition, absent))) return undefined;

  const refuseAny = (construct: string, expressions: readonly Node[]): void => {
    if (expressions.length > 0)
      throw overNullExtension(construct, locationOf(expressions) ?? nullExtension.location);
  };
  const readsFacts = (expression: Node): boolean => tablesIn(expression, readers).length > 0;
  refuseAny('a condition on the facts', filter.filter(readsFacts));
  refuseAny('grouping by a column of the facts', keys.filter(readsFacts));
  refuseAny(
    'count(*), or another aggregate that counts null-extended rows,',
    measures.filter((measure) => !isNullWithout(measure, absent)),
  );
  return { tables: tables.filter((table) => !absent.includes(table)), conditions: filter, scope };
}
