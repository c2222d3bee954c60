import type { Node } from '@pgsql/types';
import { holdsDeclaredRows } from '../../schema/rules.js';
import {
  needsChase,
  type ImplicitCall,
  type Mentions,
  type Schema,
  type Table,
} from '../../schema/schema.js';
import { refusal } from '../faults.js';
import { callsOf } from '../parse/mentions.js';
import { callName, locationOf } from '../parse/tree.js';
import { meaningInStatement } from './free-columns.js';
import type { References } from './references.js';
import { overloadsOf, underlyingTables } from './underlying.js';

/** Code that reads a table with a declared key where no rewrite can reach, to judge by its source text. */
export interface HiddenRead {
  /** What runs the code: `the function city_of()`. */
  readonly construct: string;
  readonly table: Table;
  /** False if the code makes its SQL at run time, and so may read any table. */
  readonly isSure: boolean;
}

/** False if an index keeps its key unique, and no rule changes its rows. */
export const mayDifferFromRepair = (table: Table): boolean =>
  !table.key || !!table.rules || needsChase(table);

function readBy(construct: string, mentions: Partial<Mentions>, schema: Schema): HiddenRead | undefined {
  const { tables, names, isDynamic } = underlyingTables(mentions, schema);
  const keyed = [
    ...tables.filter((table) => holdsDeclaredRows(table, schema)),
    ...schema.keyed.filter(({ name }) => names.includes(name)),
  ];
  const table = keyed.find(mayDifferFromRepair) ?? keyed[0];
  if (table) return { construct, table, isSure: true };
  return isDynamic && schema.keyed[0] ? { construct, table: schema.keyed[0], isSure: false } : undefined;
}

const firstRead = (calls: readonly ImplicitCall[], schema: Schema): HiddenRead | undefined =>
  calls
    .map(({ construct, mentions }) => readBy(construct, mentions, schema))
    .find((read) => read && (!read.isSure || mayDifferFromRepair(read.table)));

/** In a table's policies, or in the casts and the order of its columns' types. */
export const hiddenReadUnder = (table: Table, schema: Schema): HiddenRead | undefined =>
  firstRead(schema.implicitCalls(table), schema);

/** In what this very node calls. */
export function hiddenReadIn(node: Node, references: References): HiddenRead | undefined {
  const { schema } = references;
  if ('RangeVar' in node) {
    const target = references.target(node.RangeVar);
    return target.kind === 'table' ? hiddenReadUnder(target.table, schema) : undefined;
  }
  const calls = 'A_Const' in node ? undefined : callsOf(node);
  if (!calls) return undefined;
  const { routines = [], types = [] } = calls;
  const { name = '' } = routines.find((routine) => overloadsOf(routine, schema).length > 0) ?? {};
  if ('ColumnRef' in node && (!name || meaningInStatement(node.ColumnRef, references)?.kind === 'column'))
    return undefined;
  const construct =
    'FuncCall' in node
      ? `the function ${callName(node.FuncCall)}`
      : 'ColumnRef' in node || 'A_Indirection' in node
        ? `the function ${name}()`
        : `the operator ${name}`;
  const casts = types.flatMap((type) => schema.implicitCalls(type));
  return firstRead(casts, schema) ?? readBy(construct, calls, schema);
}

export function refuseHiddenRead(read: HiddenRead | undefined, at: unknown): void {
  if (!read) return;
  const { construct, table, isSure } = read;
  const reason = isSure ? `reads "${table.name}"` : `makes SQL at run time, and so may read "${table.name}"`;
  throw refusal(`${construct}, which ${reason}`, locationOf(at), 'Join that table instead.');
}
