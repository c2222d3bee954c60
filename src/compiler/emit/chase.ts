import { required } from '../faults.js';
import { Names } from '../names.js';
import type { Column, Dimension, Star, Table } from '../schema.js';
import { ident, keysEqual, tableName } from '../sql.js';
import { starColumns } from '../star-columns.js';
import { boxOf, isBoxed } from './candidates.js';
import { as, Ctes, nested, select, unionAll } from './layout.js';

const cell = (table: string, column: Column): string => `${table}.${ident(column.name)}`;

const chased = (alias: string, column: Column, table: Table): string =>
  as({ name: ident(column.name), sql: boxOf(column, { table }).candidates(cell(alias, column)) });

const shown = (alias: string, column: Column, table: Table): string =>
  boxOf(column, { table }).shown(cell(alias, column));

/**
 * The m-Chase of a star: a row for each fact, then one for each dimension key that has no fact. The columns
 * that identify a fact hold a value; all others hold an array of candidates, or NULL if there is none.
 */
export function emitChase(star: Star): string {
  const { fact, dimensions } = star;
  const ctes = new Ctes();
  const identity = fact.key ?? [...new Set(dimensions.flatMap((dimension) => dimension.via))];
  const serial = new Names(fact.columns.map((column) => column.name)).fresh('serial');
  const facts = ctes.add(
    'facts',
    'One row for each fact, with the candidates of its columns.',
    chaseFacts(star, identity, serial),
  );
  const columns = starColumns(star);

  const parts = dimensions.map((dimension, index) => {
    const { table, key, via, role } = dimension;
    const alias = `dimension_${index + 1}`;
    const attributes = table.columns
      .filter((column) => !key.includes(column))
      .map((column) => chased(alias, column, table));
    const ownKey = key.map((column) => cell(alias, column));
    const rows = `${tableName(table)} AS ${alias}`;
    const keys = ctes.add(
      `${role}_chase`,
      'One row for each key of the dimension, with the candidates of its columns.',
      select({
        columns: [...ownKey, ...attributes],
        from: [rows],
        where: ownKey.map((column) => `${column} IS DISTINCT FROM NULL`),
        groupBy: ownKey,
      }),
    );

    const conflicting = via.filter((column) => !identity.includes(column));
    const targets = via.map((c) =>
      conflicting.includes(c)
        ? boxOf(c, { table: fact }).unpack(`via_${via.indexOf(c) + 1}.value`)
        : cell('facts', c),
    );
    const links = [
      `${facts} AS facts`,
      ...conflicting.map(
        (c) =>
          `CROSS JOIN LATERAL (SELECT unnest(${cell('facts', c)}) AS value) AS via_${via.indexOf(c) + 1}`,
      ),
    ];
    const on = keysEqual(key, ownKey, targets).join(' AND ');
    const withoutFacts = select({
      columns: columns.map(({ column, dimension: owner }) =>
        ofLoneKey(column, owner, dimension, alias, identity),
      ),
      from: [`${keys} AS ${alias}`],
      where: [`NOT EXISTS (SELECT FROM ${links.join(' ')} WHERE ${on})`],
    });
    if (conflicting.length === 0) return { join: `LEFT JOIN ${keys} AS ${alias} ON ${on}`, withoutFacts };

    // A fact whose foreign key conflicts has the candidates of every key that it may refer to.
    const number = new Names(table.columns.map((column) => column.name)).fresh('serial');
    const gathered = ctes.add(
      `${role}_of_facts`,
      'For each fact, the candidates of every key that it may refer to.',
      select({
        columns: [`facts.${serial} AS ${number}`, ...attributes],
        from: [...links, `JOIN ${rows} ON ${on}`],
        groupBy: [`facts.${serial}`],
      }),
    );
    return {
      join: `LEFT JOIN ${gathered} AS ${alias} ON ${alias}.${number} = facts.${serial}`,
      withoutFacts,
    };
  });

  const withFacts = select({
    columns: columns.map(({ name, column, dimension }) =>
      as({
        name: ident(name),
        sql: identity.includes(column)
          ? cell('facts', column)
          : shown(
              dimension ? `dimension_${dimensions.indexOf(dimension) + 1}` : 'facts',
              column,
              dimension?.table ?? fact,
            ),
      }),
    ),
    from: [`${facts} AS facts`, ...parts.map((part) => part.join)],
  });
  const order = identity.map((_, index) => index + 1).join(', ');
  return ctes.before(
    unionAll([withFacts, ...parts.map((part) => part.withoutFacts)]) + (order ? `\nORDER BY ${order}` : ''),
  );
}

function chaseFacts({ fact }: Star, identity: readonly Column[], serial: string): string {
  const from = [`${tableName(fact)} AS fact`];
  const key = identity.map((column) => cell('fact', column));
  const others = fact.columns.filter((column) => !identity.includes(column));
  const alone = (column: Column): string =>
    `CASE WHEN ${cell('fact', column)} IS DISTINCT FROM NULL THEN ARRAY[${boxOf(column, { table: fact }).pack(cell('fact', column))}] END AS ${ident(column.name)}`;
  const gaps = `num_nulls(${key.join(', ')})`;
  const selects = [
    select({ columns: [...key, ...others.map(alone)], from, where: fact.key ? [`${gaps} > 0`] : [] }),
  ];
  if (fact.key) {
    selects.push(
      select({
        columns: [...key, ...others.map((c) => chased('fact', c, fact))],
        from,
        where: [`${gaps} = 0`],
        groupBy: key,
      }),
    );
  }
  return select({
    columns: ['*', `row_number() OVER () AS ${serial}`],
    from: [`${nested(unionAll(selects))} AS fact`],
  });
}

function ofLoneKey(
  column: Column,
  owner: Dimension | undefined,
  dimension: Dimension,
  alias: string,
  identity: readonly Column[],
): string {
  if (owner === dimension) return shown(alias, column, dimension.table);
  if (owner || !dimension.via.includes(column)) return 'NULL';
  const value = cell(alias, required(dimension.key[dimension.via.indexOf(column)]));
  return identity.includes(column) ? value : `ARRAY[${value}${isBoxed(column) ? '::text' : ''}]`;
}
