import { cellsIn } from '../ir/cells.js';
import { occurrencesOf, type Facts, type Occurrence } from '../ir/block.js';
import { isReferenceTable, isScattered, shardColumn } from '../plan/distribution.js';
import type { FactsPlan, TablePlan } from '../plan/tables.js';
import { addedColumns } from '../../schema/rules.js';
import { needsChase, type Table } from '../../schema/schema.js';
import { col, type Sql } from '../sql/expressions.js';
import { toSql } from '../sql/from-parse-tree.js';
import { SHARD } from '../sql/prune.js';
import { aliased } from '../sql/from.js';
import { as, namesOf, select, type Ctes, type Named } from '../sql/queries.js';
import { columnsToCompare } from './rules/compared.js';
import { cleanedRows } from './rules/rows.js';

/**
 * What Citus needs in order to run the chase as one task for each shard. That keeps the facts on the workers,
 * and it matters to soundness: each task has a snapshot of its own, so a key that gained a row between two
 * tasks would count both as a single row and as a conflict. On other tables, all of this emits nothing.
 */

/** For a CTE over the table's rows. Citus makes a task of its own for one that is read twice. */
export function inTask(table: Table): 'NOT MATERIALIZED' | undefined {
  return table.citus && !isScattered(table) ? 'NOT MATERIALIZED' : undefined;
}

/** The same for a CTE with a row for each fact, which must not leave the workers. */
export function inShard({ table }: Occurrence): 'NOT MATERIALIZED' | undefined {
  return shardColumn(table) === undefined ? undefined : 'NOT MATERIALIZED';
}

/** A UNION ALL of facts stays in the shard only if each branch has this column first, and nothing is joined to it. */
export function shardOf({ alias, table }: Occurrence): Named[] {
  const column = shardColumn(table);
  return column === undefined ? [] : [as(col(alias, column), SHARD)];
}

/**
 * For the groups and what is made of them. Unless those are tasks of their own, Citus meets the recursive
 * search of avg while it plans the shards' task, gives up, and fetches every fact.
 */
export function afterShards(facts: Facts): 'MATERIALIZED' | undefined {
  return occurrencesOf(facts).some(({ table }) => table.citus) ? 'MATERIALIZED' : undefined;
}

/**
 * Copies of the dimensions that need no chase, by the names of their CTEs. Citus takes a union off the workers
 * if such a table could stand on the left of a LEFT JOIN in it, but does not mind a CTE there.
 */
export function dimensionCopies({ root, joins, reads }: FactsPlan, ctes: Ctes): Map<Occurrence, Sql> {
  const copied = joins.filter(
    (join) =>
      inShard(root) &&
      !needsChase(join.occurrence.table) &&
      isReferenceTable(join.occurrence.table) &&
      joins.some((other) => other !== join && other.optional),
  );
  return new Map(
    copied.map(({ occurrence, on }) => {
      const { table, alias } = occurrence;
      const columns = cellsIn([...on, ...reads], [occurrence]).map(({ column }) => column);
      const rows = select({
        columns: namesOf([...columns, ...addedColumns(table)]),
        from: [aliased(cleanedRows(table, { columns }), alias)],
      });
      const comment = 'A copy, with which Citus keeps the joins on its workers.';
      return [occurrence, ctes.add(`${alias}_copy`, comment, rows, 'MATERIALIZED')];
    }),
  );
}

/** The relation to chase: the table, or one copy of the columns that are read if its keys span shards. */
export function rowsToChase({ table, key, parts, keyFilter, roles }: TablePlan, ctes: Ctes): Sql {
  const columns = columnsToCompare(
    table,
    parts.flatMap((part) => part.columns),
  );
  if (!isScattered(table)) return cleanedRows(table, { columns });
  const [{ alias }] = roles;
  const rows = select({
    columns: namesOf([...new Set([...key, ...columns])]),
    from: [aliased(cleanedRows(table, { columns }), alias)],
    where: keyFilter.map(toSql),
  });
  const comment = 'The rows in one place, since Citus spreads a key over shards.';
  return ctes.add(`${alias}_gathered`, comment, rows, 'MATERIALIZED');
}
