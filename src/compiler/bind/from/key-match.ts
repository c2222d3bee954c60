import type { Node } from '@pgsql/types';
import { maskIn } from '../../parse/build.js';
import { builtinName, findNode, routineName } from '../../parse/tree.js';
import { needsChase, type Column } from '../../schema.js';
import { asCell, tablesIn } from '../../ir/cells.js';
import type { Join, Occurrence } from '../../ir/block.js';

/** Finds the equalities that pin a whole key of a table, so that at most one key matches a fact. */
export function matchKey(
  occurrence: Occurrence,
  conditions: readonly Node[],
  isAvailable: (other: Occurrence) => boolean,
  occurrences: readonly Occurrence[],
): Omit<Join, 'optional'> | undefined {
  const pin = (column: Column): { condition: Node; input: Node } | undefined => {
    for (const condition of conditions) {
      for (const [side, input] of sidesOfEquality(condition)) {
        const usable =
          isKeyColumn(side, occurrence, column) &&
          tablesIn(input, occurrences).every(isAvailable) &&
          comparesAsKeyDoes(column, input, occurrences);
        if (usable) return { condition, input };
      }
    }
    return undefined;
  };
  for (const key of keysOf(occurrence)) {
    const pins = key.flatMap((column) => pin(column) ?? []);
    if (pins.length < key.length) continue;
    return {
      occurrence,
      key,
      inputs: pins.map(({ input }) => input),
      on: pins.map(({ condition }) => condition),
    };
  }
  return undefined;
}

export function keysOf({ table }: Occurrence): (readonly Column[])[] {
  const enforced = needsChase(table) ? [] : table.unique;
  const columnsNamed = (names: readonly string[]): Column[] =>
    table.columns.filter((c) => names.includes(c.name));
  return [...(table.key ? [table.key] : []), ...enforced.map(columnsNamed)];
}

export function sidesOfEquality(condition: Node): [Node, Node][] {
  if (!('A_Expr' in condition)) return [];
  const { kind, name, lexpr, rexpr } = condition.A_Expr;
  if (kind !== 'AEXPR_OP' || builtinName(name) !== '=' || !lexpr || !rexpr) return [];
  return [
    [lexpr, rexpr],
    [rexpr, lexpr],
  ];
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

function isKeyColumn(side: Node, occurrence: Occurrence, column: Column): boolean {
  if (!('TypeCast' in side)) return asCell(side, [occurrence])?.column === column;
  const { arg, typeName } = side.TypeCast;
  const { base } = column.type;
  const target = typeName?.typmods || typeName?.arrayBounds ? undefined : builtinName(typeName?.names);
  const faithful = target === base || (FAITHFUL_CASTS[base] ?? []).includes(target ?? '');
  return faithful && asCell(arg, [occurrence])?.column === column;
}

/** False where the comparison would call two keys equal, or two spellings of one key different. */
function comparesAsKeyDoes(key: Column, input: Node, occurrences: readonly Occurrence[]): boolean {
  if (key.type.equals !== '=' && !key.type.visible) return false;
  const mask = maskIn(input);
  if (mask) return comparesAsKeyDoes(key, mask.value, occurrences);
  if (findNode(input, (node) => 'CollateClause' in node)) return false;
  const other = asCell(input, occurrences)?.column;
  if (other?.nondeterministic && other.collation !== key.collation) return false;
  const type = 'TypeCast' in input ? routineName(input.TypeCast.typeName?.names).name : other?.type.base;
  if (type === undefined || type === key.type.base) return true;
  if (type === 'float4' || type === 'float8') return !['int8', 'numeric'].includes(key.type.base);
  return key.type.base !== 'citext' && !(key.type.base === 'varchar' && type === 'bpchar');
}
