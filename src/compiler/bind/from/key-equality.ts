import type { Node } from '@pgsql/types';
import { asCell } from '../../ir/cells.js';
import { maskIn } from '../../parse/build.js';
import { findNode, integerIn, isUntypedLiteral } from '../../parse/tree.js';
import type { Column } from '../../../schema/schema.js';
import type { Tables } from '../context.js';
import { detached } from '../expressions/detached.js';

/**
 * Whether `key = value` tells keys apart as GROUP BY does. If it is coarser, one value finds two keys:
 * a char(3) 'a' equals the varchars 'a' and 'a '. If it is finer, it finds only some spellings of a key.
 */

const NUMBERS = ['int2', 'int4', 'int8', 'numeric'];
const FLOATS = ['float4', 'float8'];

/**
 * For a key's type, the other types that Postgres compares it with by a conversion that loses nothing of it.
 * A timestamp is not compared so with a timestamptz: where clocks go forward, 02:30 and 03:30 are one instant.
 */
const LOSSLESS: Readonly<Record<string, readonly string[]>> = {
  int2: [...NUMBERS, ...FLOATS, 'oid'],
  int4: [...NUMBERS, ...FLOATS, 'oid'],
  int8: NUMBERS,
  numeric: NUMBERS,
  float4: [...NUMBERS, ...FLOATS],
  float8: [...NUMBERS, ...FLOATS],
  oid: ['int2', 'int4', 'int8', 'regclass'],
  text: ['varchar', 'bpchar', 'name', 'char', 'citext'],
  varchar: ['text', 'name', 'char', 'citext'],
  bpchar: ['text', 'varchar', 'citext'],
  name: ['text', 'varchar'],
  char: ['text', 'varchar'],
  date: ['timestamp', 'timestamptz'],
  timestamp: ['date'],
  timestamptz: ['date', 'timestamp'],
  time: ['timetz', 'interval'],
  interval: ['time'],
  inet: ['cidr'],
  cidr: ['inet'],
};

const STRINGS = ['text', 'varchar', 'bpchar', 'name', 'citext'];

/** `comparedAs` is the key column's type, or the one that the query casts it to. */
export function comparesAsKeyDoes(
  key: Column,
  comparedAs: string,
  value: Node,
  { occurrences, references: { schema } }: Tables,
): boolean {
  if (key.type.equals !== '=' && !key.type.visible) return false;
  if (isUntypedLiteral(value)) return true;
  const hasCollation = STRINGS.includes(comparedAs) || key.type.isArray;
  if (hasCollation && findNode(value, (node) => 'CollateClause' in node)) return false;

  const agrees = (type: string, nondeterministic: boolean): boolean => {
    // Between two collations that both ignore something, Postgres refuses to choose.
    if (hasCollation && nondeterministic && !key.nondeterministic) return false;
    if (comparedAs === 'date' && type === 'timestamptz' && schema.zoneSkippedADay) return false;
    return type === comparedAs || (LOSSLESS[comparedAs]?.includes(type) ?? false);
  };
  if (integerIn(value) !== undefined) return agrees('int4', false);
  const column = asCell(maskIn(value)?.value ?? value, occurrences)?.column;
  if (column) return agrees(column.type.base, column.nondeterministic);
  return schema.assume([detached(value, occurrences)], (types) =>
    types.every(({ base, nondeterministic }) => agrees(base, nondeterministic)),
  );
}
