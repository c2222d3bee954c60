import type { SelectStmt } from '@pgsql/types';
import { required } from '../../../errors.js';
import { NO_RULES } from '../../../schema/rules.js';
import type { Table } from '../../../schema/schema.js';
import { refusal } from '../../faults.js';
import { underlyingTables } from '../../names/underlying.js';
import { mentionsIn } from '../../parse/mentions.js';
import type { Context } from '../context.js';
import type { JoinSide } from '../from/joins.js';
import { keyedBy } from './deduplication.js';

/**
 * A view with a key of its own is repaired like a table. But that would pass over the rules of the tables under
 * it, and would take its own de-duplication of them for certain. Such a view is merged instead.
 */
export function mustMerge(definition: SelectStmt, { classifier, references }: Context): boolean {
  const { tables } = underlyingTables({ tables: mentionsIn(definition).tables }, references.schema);
  return classifier.cause(definition) !== undefined || tables.some(hasPreparedRows);
}

function hasPreparedRows(table: Table): boolean {
  const { prefer, majority } = table.rules ?? NO_RULES;
  return changesLoneRows(table) || prefer.length > 0 || majority;
}

/** Whether it has rules that matter even if no key has two rows. */
function changesLoneRows({ rules = NO_RULES }: Table): boolean {
  const { clean, unknown, nullKeysEqual, dependencies, where, period } = rules;
  return clean.size + unknown.size + dependencies.length > 0 || nullKeysEqual || !!(where ?? period);
}

/** Merging is right if no repair of the tables leaves anything to repair in the view. */
export function requireNothingToRepair(
  view: Table,
  rows: JoinSide,
  context: Context,
  location?: number,
): void {
  const { columns } = rows.relation.scope;
  const key = view.declaredKey?.map((column) => required(columns[view.columns.indexOf(column)]).value());
  if (!changesLoneRows(view) && (!key || keyedBy(key, rows, context))) return;
  throw refusal(
    `the view "${view.name}", which has a key or rules of its own over tables that have them too`,
    location,
    'Declare them for the view or for the tables under it, but not for both.',
  );
}
