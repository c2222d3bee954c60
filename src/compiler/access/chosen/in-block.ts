import { guardsFirst } from '../../ir/fallible.js';
import { sql, type Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { aliased } from '../../sql/from.js';
import { and } from '../../sql/logic.js';
import { PlannedRows } from '../sources/chased.js';
import { expectMostToPass } from '../steering.js';
import type { KeyList, Rows } from '../table-rows.js';
import { chosenAmong } from './choice.js';
import { choicesInStore } from './stored.js';

/** For a star block: the chosen rows of the keys that do not stand alone, if they pass the table's filter and `tests`. */
export function chosenOfRepeated(
  rows: PlannedRows,
  repeated: KeyList | undefined,
  tests: readonly Sql[],
): Rows[] {
  const { source, filter, roles } = rows.plan;
  const { unsettled = repeated, settled } =
    source.kind === 'stored' ? choicesInStore(rows, source.store) : {};
  const isWanted = unsettled ? rows.isAmong(unsettled) : sql`num_nulls(${rows.key}) = 0`;
  const live = {
    from: [aliased(chosenAmong(rows, isWanted, ...rows.keyFilter), rows.alias)],
    // As one expression, so that a condition that can fail stays behind those that guard it.
    where: [expectMostToPass(and(...guardsFirst(filter, roles).map(toSql)))],
  };
  if (!settled || !unsettled) return [live];
  const { from, where } = rows.except(unsettled, settled);
  return [{ from, where: [...where, ...tests] }, live];
}
