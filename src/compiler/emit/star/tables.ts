import { conditionsOf, plainTable, rawRows } from '../../access/sources/prefilter.js';
import type { Occurrence } from '../../ir/block.js';
import { cellsIn } from '../../ir/cells.js';
import { shardColumn } from '../../plan/distribution.js';
import type { Steady } from '../../plan/steady.js';
import type { FactsPlan } from '../../plan/tables.js';
import { star, type Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { aliased } from '../../sql/from.js';
import { TRUE } from '../../sql/logic.js';
import { Ctes, exists, select, unionAll } from '../../sql/queries.js';
import { emitOptions, type Options } from './options.js';

/** The tables of a scan, before they are joined. */

/** Undefined if the fact table needs no chase. */
export function emitFactOptions(plan: FactsPlan, ctes: Ctes, steady?: Steady): Options | undefined {
  const table = plan.tables.find(({ roles }) => roles.includes(plan.root));
  return table && emitOptions(table, plan, ctes, { steady });
}

/** The options of all the tables that need the chase. The facts come first, since they may narrow the dimensions. */
export function emitTables(plan: FactsPlan, ctes: Ctes, fact = emitFactOptions(plan, ctes)): Options[] {
  const { root, narrowed, tables } = plan;
  const isReached = (dimension: Occurrence): Sql => {
    const join = narrowed.find(({ occurrence }) => occurrence === dimension);
    if (!join) return TRUE;
    const columns = [...new Set(cellsIn(join.on, [root]).map(({ column }) => column.name))];
    const relations = [singleFactsOf(plan, fact, ctes), ...(fact ? [fact.ofRepeatedKeys()] : [])];
    const facts = unionAll(relations.map((rows) => select({ columns, from: [rows] })));
    return exists(aliased(facts, root.alias), ...join.on.map(toSql));
  };
  return tables.map((table) =>
    table === fact?.plan ? fact : emitOptions(table, plan, ctes, { isReached: isReached(table.roles[0]) }),
  );
}

/** A relation of the facts that have one row. It is kept if the dimensions are narrowed by it, and so read it too. */
export function singleFactsOf(plan: FactsPlan, fact: Options | undefined, ctes: Ctes): Sql {
  const { root, narrowed, joinTests } = plan;
  const columns = columnsOfFact(plan, fact);
  const where = conditionsOf(joinTests);
  const rows =
    fact?.single ?? (where.length > 0 ? select({ columns, from: [rawRows(root)], where }) : plainTable(root));
  if (narrowed.length === 0) return rows;
  const kept = select({ columns, from: [aliased(rows, root.alias)] });
  return ctes.add(
    `${root.alias}_single`,
    'The few facts with one row that pass the filter.',
    kept,
    'MATERIALIZED',
  );
}

/** Of the table itself, not `*`: the user may be allowed to read only these. */
export function columnsOfFact({ reads, root }: FactsPlan, fact: Options | undefined): (Sql | string)[] {
  if (fact) return [star()];
  const read = cellsIn(reads, [root]).map(({ column }) => column.name);
  return [...new Set([shardColumn(root.table) ?? [], ...read].flat())];
}
