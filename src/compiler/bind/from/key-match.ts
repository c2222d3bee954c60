import type { Node } from '@pgsql/types';
import type { KeyJoin, Occurrence } from '../../ir/block.js';
import { asCell, tablesIn } from '../../ir/cells.js';
import { castIn, sidesOfEquality } from '../../ir/expressions.js';
import { needsChase, type Column } from '../../../schema/schema.js';
import type { Tables } from '../context.js';
import { pinRestOfKey } from '../rules/ruled-key.js';
import { comparesAsKeyDoes } from './key-equality.js';

/** Finds the equalities that pin a whole key of a table, so that at most one key matches a fact. */
export function matchKey(
  occurrence: Occurrence,
  conditions: readonly Node[],
  isAvailable: (other: Occurrence) => boolean,
  context: Tables,
): Omit<KeyJoin, 'optional'> | undefined {
  const { occurrences } = context;
  const pin = (column: Column): { condition: Node; input: Node } | undefined => {
    for (const condition of conditions) {
      for (const [side, input] of sidesOfEquality(condition)) {
        const type = keyTypeIn(side, occurrence, column);
        if (type === undefined || !tablesIn(input, occurrences).every(isAvailable)) continue;
        if (comparesAsKeyDoes(column, type, input, context)) return { condition, input };
      }
    }
    return undefined;
  };
  for (const key of keysOf(occurrence)) {
    const pins = key.flatMap((column) => pin(column) ?? []);
    if (pins.length < key.length) continue;
    const rest = pinRestOfKey(occurrence, conditions, isAvailable, context);
    if (!rest) continue;
    return {
      occurrence,
      key: [...key, ...rest.key],
      inputs: [...pins.map(({ input }) => input), ...rest.inputs],
      on: [...pins.map(({ condition }) => condition), ...rest.on],
    };
  }
  return undefined;
}

export function keysOf({ table }: Occurrence): (readonly Column[])[] {
  const enforced = needsChase(table) ? [] : table.unique;
  const columnsNamed = (names: readonly string[]): Column[] =>
    table.columns.filter((c) => names.includes(c.name));
  return [...(table.declaredKey ? [table.declaredKey] : []), ...enforced.map(columnsNamed)];
}

/** Casts under which different keys stay different. A view's definition spells some of them out. */
const FAITHFUL_CASTS: Readonly<Record<string, readonly string[]>> = {
  int2: ['int4', 'int8', 'numeric', 'text'],
  int4: ['int8', 'numeric', 'text'],
  int8: ['numeric', 'text'],
  varchar: ['text'],
  text: ['varchar'],
  bpchar: ['text'],
  uuid: ['text'],
};

/** The type as which this side of an equality is compared, if it is the key's column or a faithful cast of it. */
function keyTypeIn(side: Node, occurrence: Occurrence, column: Column): string | undefined {
  const { base } = column.type;
  const { arg = side, target } = 'TypeCast' in side ? castIn(side) : { target: base };
  const isFaithful = target === base || FAITHFUL_CASTS[base]?.includes(target);
  return isFaithful && asCell(arg, [occurrence])?.column === column ? target : undefined;
}
