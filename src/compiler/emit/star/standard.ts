import type { Node } from '@pgsql/types';
import { asCell } from '../../ir/cells.js';
import { keyName, occurrencesOf, type Reading } from '../../ir/block.js';
import { required } from '../../faults.js';
import { print } from '../../parse/print.js';
import type { ReadingPlan } from '../../plan/block.js';
import { ident } from '../../sql/quote.js';
import { boxOf, type Box } from '../../access/candidates.js';
import { shardOf } from '../../access/citus.js';
import { as, namesOf, nested, select, unionAll, type Ctes, type Named } from '../../sql/layout.js';
import { PRESENT } from './tally.js';
import { covers, Worlds } from './worlds.js';

/**
 * A standard query's true rows. One is certain if, for some values of the keys that the query holds, every
 * option of those keys gives it. Of a table whose key it does not hold, one option is enough.
 */
export function emitRows(readings: readonly ReadingPlan[], ctes: Ctes): string {
  const first = required(readings[0]);
  const keys = first.keys.map((key, index) => {
    const [name, box] = [keyName(index), boxFor(key, first)];
    return { name, sql: box?.unpack(name) ?? name, order: box?.order(`witnesses.${name}`) ?? [] };
  });
  const rows = unionAll(readings.map((reading) => witnesses(reading, ctes)));
  return ctes.add(
    'true_rows',
    'Each row once, and whether some key gives it in every repair.',
    select({
      columns: [...keys, { name: PRESENT.name, sql: PRESENT.add }].map(as),
      from: [
        `${ctes.add('witnesses', 'The rows that each key can give, and whether it always does.', rows)} AS witnesses`,
      ],
      groupBy: namesOf(keys),
      orderBy: keys.flatMap(({ order }) => order),
      having: keys.length === 0 ? ['count(*) > 0'] : [],
    }),
  );
}

/** For a column that cannot be grouped as it is. */
function boxFor(node: Node, { facts }: Reading): Box | undefined {
  const cell = asCell(node, occurrencesOf(facts));
  return cell?.column.type.sortable === false ? boxOf(cell.column, cell.occurrence) : undefined;
}

function witnesses(reading: ReadingPlan, ctes: Ctes): string {
  const { facts, keys, pinned, determined } = reading;
  const worlds = new Worlds(facts, ctes);
  const roles = worlds.roles.filter((role) => determined.includes(role.occurrence));
  const holders = determined.includes(facts.root) ? [facts.root] : determined;
  const held = holders.flatMap(({ alias, table }) =>
    (table.key ?? []).map(({ name }) => `${ident(alias)}.${ident(name)}`),
  );

  const comparable = (name: string, node: Node): Named & { order: string[] } => {
    const box = boxFor(node, reading);
    return { name, sql: box?.pack(print(node)) ?? print(node), order: box?.order(name) ?? [] };
  };
  const numbered = (stem: string, values: readonly string[]): Named[] =>
    values.map((sql, index) => ({ name: `${stem}_${index + 1}`, sql }));
  const shown = keys.map((key, index) => comparable(keyName(index), key));
  const fixed = pinned.map((cell, index) => comparable(`pinned_${index + 1}`, cell));
  const witness = [...shown, ...numbered('held', held), ...fixed];
  const orderBy = [...shown, ...fixed].flatMap(({ order }) => order);
  const world = [
    ...numbered(
      'option',
      roles.map((role) => role.option),
    ),
    { name: 'share', sql: worlds.share(roles, roles) },
  ];
  const columns = [...shardOf(facts.root), ...witness, ...world].map(as);
  const all = unionAll(worlds.all().map((stream) => select({ ...stream, columns })));
  const rows = select({
    distinct: true,
    columns: namesOf([...witness, ...world]),
    from: [`${nested(all)} AS facts`],
    orderBy,
  });
  const judged = select({
    columns: [...namesOf(shown), `${covers('share')} AS ${PRESENT.name}`],
    from: [`${nested(rows)} AS worlds`],
    groupBy: witness.length > 0 ? namesOf(witness) : ['share'],
    orderBy,
  });
  return orderBy.length > 0 ? nested(judged) : judged;
}
