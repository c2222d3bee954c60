import type { Node } from '@pgsql/types';
import type { Occurrence } from '../../ir/block.js';
import { asCell, mapCells, tablesIn } from '../../ir/cells.js';
import { bareColumn } from '../../ir/expressions.js';
import { valuesOf } from '../../ir/tree.js';
import { print } from '../../parse/print.js';
import type { SortItem } from '../../parse/scalar.js';
import { fingerprint } from '../../parse/tree.js';
import { needsChase } from '../../../schema/schema.js';
import type { Context } from '../context.js';

/** A repair picks a key's row before the query's ORDER BY can. Unless `prefer` says the same, the user should know. */
export function noteOnOrder(
  root: Occurrence,
  order: readonly SortItem[],
  context: Context,
): string | undefined {
  const { table } = root;
  const unqualified = (value: Node): Node => mapCells(value, [root], ({ column }) => bareColumn(column.name));
  const deciding = order.filter(
    ({ value }) => !table.declaredKey?.some((column) => column === asCell(value, [root])?.column),
  );
  const items = deciding.map((item) => ({ ...item, value: unqualified(item.value) }));
  // Few people think of the NULLs when they write DESC, so their place counts only where it is spelled out.
  const isPreferred = ({ value, descending = false, nullsFirst }: SortItem, index: number): boolean => {
    const preferred = table.rules?.prefer[index];
    const sameNulls = nullsFirst === undefined || nullsFirst === preferred?.nullsFirst;
    return (
      preferred?.descending === descending && sameNulls && fingerprint(preferred.value) === fingerprint(value)
    );
  };
  if (!needsChase(table) || items.every(isPreferred)) return undefined;

  const fault = `the query keeps one row for each key of ${table.name} by an order that its rules do not have, so that order is not used`;
  if (tablesIn(valuesOf(deciding), context.occurrences).some((other) => other !== root)) return fault;
  const written = items.map(({ value, descending, nullsFirst }) =>
    inYaml(`${print(value)}${descending ? ' desc' : ''}${nullsFirst ? ' nulls first' : ''}`),
  );
  return `${fault}. To use it, put this under "rules": ${inYaml(table.name)}: { prefer: [${written.join(', ')}] }`;
}

const inYaml = (text: string): string => (/^\w[\w ]*$/.test(text) ? text : JSON.stringify(text));
