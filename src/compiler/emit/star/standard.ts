import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import { boxOf, type Box } from '../../access/candidates.js';
import { shardOf } from '../../access/citus.js';
import { keyName, occurrencesOf, type Reading } from '../../ir/block.js';
import { asCell } from '../../ir/cells.js';
import type { ReadingPlan } from '../../plan/block.js';
import { col, cols, sql, type Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { aliased } from '../../sql/from.js';
import { as, namesOf, select, unionAll, type Ctes, type Named, type Query } from '../../sql/queries.js';
import { PRESENT } from './tally.js';
import { covers, Worlds } from './worlds.js';

/**
 * A standard query's true rows. One is certain if, for some values of the keys that the query holds, every
 * option of those keys gives it. Of a table whose key it does not hold, one option is enough.
 */
export function emitTrueRows(readings: readonly ReadingPlan[], ctes: Ctes): Sql {
  const first = required(readings[0]);
  const keys = first.keys.map((key, index) => {
    const [name, box] = [keyName(index), boxFor(key, first)];
    return {
      name,
      sql: box?.unpack(col(name)) ?? col(name),
      order: box?.order(col('witnesses', name)) ?? [],
    };
  });
  const rows = unionAll(readings.map((reading) => witnesses(reading, ctes)));
  const found = ctes.add('witnesses', 'The rows that each key can give, and whether it always does.', rows);
  return ctes.add(
    'true_rows',
    'Each row once, and whether some key gives it in every repair.',
    select({
      columns: [...keys, as(PRESENT.add, PRESENT.name)],
      from: [aliased(found, 'witnesses')],
      groupBy: namesOf(keys),
      orderBy: keys.flatMap(({ order }) => order),
      having: keys.length === 0 ? [sql`count(*) > 0`] : [],
    }),
  );
}

/** For a column that cannot be grouped as it is. */
function boxFor(node: Node, { facts }: Reading): Box | undefined {
  const cell = asCell(node, occurrencesOf(facts));
  return cell?.column.type.sortable === false ? boxOf(cell.column, cell.occurrence) : undefined;
}

/** A row's witness is the values of those keys. It is `present` if all their options give the row. */
function witnesses(reading: ReadingPlan, ctes: Ctes): Query {
  const { facts, keys, pinned, determined } = reading;
  const worlds = new Worlds(facts, ctes);
  const roles = worlds.roles.filter((role) => determined.includes(role.occurrence));
  const holders = determined.includes(facts.root) ? [facts.root] : determined;
  const held = holders.flatMap(({ alias, table }) => cols(alias, table.key ?? []));

  const comparable = (name: string, node: Node): Named & { order: Sql[] } => {
    const [value, box] = [toSql(node), boxFor(node, reading)];
    return { name, sql: box?.pack(value) ?? value, order: box?.order(col(name)) ?? [] };
  };
  const numbered = (stem: string, values: readonly Sql[]): Named[] =>
    values.map((value, index) => as(value, `${stem}_${index + 1}`));
  const shown = keys.map((key, index) => comparable(keyName(index), key));
  const fixed = pinned.map((cell, index) => comparable(`pinned_${index + 1}`, cell));
  const witness = [...shown, ...numbered('held', held), ...fixed];
  const orderBy = [...shown, ...fixed].flatMap(({ order }) => order);
  const options = roles.map((role) => role.option);
  const world = [...numbered('option', options), as(worlds.share(roles, roles), 'share')];
  const columns = [...shardOf(facts.root), ...witness, ...world];
  const all = unionAll(worlds.all().map((stream) => select({ ...stream, columns })));
  const rows = select({
    distinct: true,
    columns: namesOf([...witness, ...world]),
    from: [aliased(all, 'facts')],
    orderBy,
  });
  return select({
    columns: [...namesOf(shown), as(covers(col('share')), PRESENT.name)],
    from: [aliased(rows, 'worlds')],
    groupBy: witness.length > 0 ? namesOf(witness) : ['share'],
    orderBy,
  });
}
