import { starWithoutInstant } from '../bind/rules/ruled-key.js';
import { required } from '../faults.js';
import { Names } from '../names.js';
import type { Column, Dimension, Star, Table } from '../schema.js';
import { columnsOf, ident, keysEqual } from '../sql/quote.js';
import { foreignKeysOf, starColumns } from '../star-columns.js';
import { boxOf, isBoxed } from '../access/candidates.js';
import { as, Ctes, nested, select, unionAll } from '../sql/layout.js';
import { candidateRows } from '../access/rules/determined.js';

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
  const determined = fact.rules?.dependencies.flatMap(({ columns }) => columns) ?? [];
  const identity =
    fact.declaredKey ?? foreignKeysOf(dimensions).filter((column) => !determined.includes(column));
  const serial = new Names(fact.columns.map((column) => column.name)).fresh('serial');
  const facts = ctes.add(
    'facts',
    'One row for each fact, with the candidates of its columns.',
    chaseFacts(star, identity, serial, ctes),
  );
  const columns = starColumns(star);
  const routes = new Routes(star, identity, ctes);
  const { aliasOf } = routes;

  const withFacts = select({
    columns: columns.map(({ name, column, dimension }) =>
      as({
        name: ident(name),
        sql:
          !dimension && identity.includes(column)
            ? cell('facts', column)
            : shown(aliasOf(dimension), column, dimension?.table ?? fact),
      }),
    ),
    from: [
      `${facts} AS facts`,
      ...dimensions.map((dimension) => routes.join(dimension, undefined, facts, [serial])),
    ],
  });

  const withoutFacts = dimensions.map((dimension) => {
    const keys = routes.keysOf(dimension);
    const beyond = dimensions.filter((other) => isBeyond(other, dimension));
    const key = [...dimension.key, ...stretchOf(dimension)].map(({ name }) => ident(name));
    const { from, on } = routes.route(dimension, undefined);
    return select({
      columns: columns.map(({ column, dimension: owner }) =>
        owner && [dimension, ...beyond].includes(owner)
          ? shown(aliasOf(owner), column, owner.table)
          : ofLoneKey(column, owner, dimension, aliasOf(dimension), identity),
      ),
      from: [
        `${keys} AS ${aliasOf(dimension)}`,
        ...beyond.map((other) => routes.join(other, dimension, keys, key)),
      ],
      where: [`NOT EXISTS (SELECT FROM ${[`${facts} AS facts`, ...from].join(' ')} WHERE ${on})`],
    });
  });
  const order = identity.map((_, index) => index + 1).join(', ');
  return ctes.before(unionAll([withFacts, ...withoutFacts]) + (order ? `\nORDER BY ${order}` : ''));
}

const isBeyond = ({ parent }: Dimension, other: Dimension): boolean =>
  parent !== undefined && (parent === other || isBeyond(parent, other));

/** A history has a row for each stretch of a key. */
const stretchOf = ({ table: { key = [] } }: Dimension): Column[] =>
  key.filter(({ added }) => added?.kind === 'stretch');

/** The end of a stretch as a value, beside the array of its candidates. */
const endOf = ({ table }: Dimension): string =>
  new Names(table.columns.map(({ name }) => name)).fresh('stretch_end');

/** The ways from a fact, or from a key of a dimension, to the dimensions beyond it. No `origin` means the facts. */
class Routes {
  private readonly keys: ReadonlyMap<Dimension, string>;
  private readonly sources: ReadonlyMap<Dimension, string>;

  constructor(
    private readonly star: Star,
    private readonly identity: readonly Column[],
    private readonly ctes: Ctes,
  ) {
    this.sources = new Map(star.dimensions.map((dimension) => [dimension, rowsOf(dimension, ctes)]));
    this.keys = new Map(star.dimensions.map((dimension) => [dimension, this.chase(dimension)]));
  }

  readonly aliasOf = (dimension: Dimension | undefined): string =>
    dimension ? `dimension_${this.star.dimensions.indexOf(dimension) + 1}` : 'facts';

  keysOf(dimension: Dimension): string {
    return required(this.keys.get(dimension));
  }

  /** FROM items that list the foreign keys that a row of `origin` may lead to, and the condition on `dimension`. */
  route(dimension: Dimension, origin: Dimension | undefined): { from: string[]; on: string } {
    const { key, via, parent, asOf, table } = dimension;
    const from: string[] = [];
    if (parent && parent !== origin) {
      const before = this.route(parent, origin);
      from.push(...before.from, `JOIN ${this.keysOf(parent)} AS ${this.aliasOf(parent)} ON ${before.on}`);
    }
    const targets = [...via, ...(asOf ? [asOf] : [])].map((column, index) => {
      const held = cell(this.aliasOf(parent), column);
      if ((parent?.key ?? this.identity).includes(column)) return held;
      const alias = `${parent ? `${this.aliasOf(dimension)}_` : ''}via_${index + 1}`;
      from.push(`CROSS JOIN LATERAL (SELECT unnest(${held}) AS value) AS ${alias}`);
      return boxOf(column, { table: parent?.table ?? this.star.fact }).unpack(`${alias}.value`);
    });
    const alias = this.aliasOf(dimension);
    const instant = targets[key.length];
    const holds = stretchOf(dimension).flatMap((stretch) => [
      `${instant} IS NOT NULL AND (${cell(alias, stretch)}[1] <= ${instant}) IS NOT FALSE`,
      `(${instant} ${table.rules?.period?.inclusive ? '<=' : '<'} ${alias}.${endOf(dimension)}) IS NOT FALSE`,
    ]);
    return { from, on: [...keysEqual(key, columnsOf(alias, key), targets), ...holds].join(' AND ') };
  }

  /** Gives each row of `rows`, which `identity` tells apart, the candidates of every key that it may lead to. */
  join(
    dimension: Dimension,
    origin: Dimension | undefined,
    rows: string,
    identity: readonly string[],
  ): string {
    const [alias, own] = [this.aliasOf(dimension), this.aliasOf(origin)];
    const { from, on } = this.route(dimension, origin);
    if (from.length === 0) return `LEFT JOIN ${this.keysOf(dimension)} AS ${alias} ON ${on}`;

    const names = new Names(dimension.table.columns.map((column) => column.name));
    const parts = identity.map((name) => ({ name: names.fresh('serial'), sql: `${own}.${name}` }));
    const gathered = this.ctes.add(
      `${dimension.role}_of_${origin?.role ?? 'facts'}`,
      `For each ${origin ? 'key' : 'fact'}, the candidates of every key that it may refer to.`,
      select({
        columns: [...parts.map(as), ...this.attributes(dimension)],
        from: [`${rows} AS ${own}`, ...from, `JOIN ${this.rows(dimension)} ON ${on}`],
        groupBy: parts.map(({ sql }) => sql),
      }),
    );
    const same = parts.map(
      ({ name, sql }, part) => `${alias}.${name} ${origin?.key[part]?.type.equals ?? '='} ${sql}`,
    );
    return `LEFT JOIN ${gathered} AS ${alias} ON ${same.join(' AND ')}`;
  }

  private chase(dimension: Dimension): string {
    const alias = this.aliasOf(dimension);
    const key = columnsOf(alias, dimension.key);
    const stretch = stretchOf(dimension).flatMap((column) => [
      cell(alias, column),
      `${alias}.${endOf(dimension)}`,
    ]);
    return this.ctes.add(
      `${dimension.role}_chase`,
      'One row for each key of the dimension, with the candidates of its columns.',
      select({
        columns: [...key, ...stretch, ...this.attributes(dimension)],
        from: [this.rows(dimension)],
        where: key.map((column) => `${column} IS DISTINCT FROM NULL`),
        groupBy: [...key, ...stretch],
      }),
    );
  }

  private rows(dimension: Dimension): string {
    return `${this.sources.get(dimension)} AS ${this.aliasOf(dimension)}`;
  }

  private attributes(dimension: Dimension): string[] {
    const { table, key } = dimension;
    return table.columns
      .filter((column) => !key.includes(column))
      .map((column) => chased(this.aliasOf(dimension), column, table));
  }
}

/** The rows among which a dimension's key holds. */
function rowsOf(dimension: Dimension, ctes: Ctes): string {
  const { table, asOf, role } = dimension;
  const { rows } = candidateRows(table, ctes);
  const period = table.rules?.period;
  if (period && !asOf) throw starWithoutInstant(role).within('');
  const holds = table.key?.find(({ added }) => added?.kind === 'holds');
  if (!holds) return rows;
  const end = period ? [`${ident(period.to.name)} AS ${endOf(dimension)}`] : [];
  return nested(
    select({ columns: ['*', ...end], from: [`${rows} AS prepared`], where: [ident(holds.name)] }),
  );
}

function chaseFacts({ fact }: Star, identity: readonly Column[], serial: string, ctes: Ctes): string {
  const { rows, entity } = candidateRows(fact, ctes);
  const from = [`${rows} AS fact`];
  const shownKey = columnsOf('fact', identity);
  const key = entity ? [`fact.${entity}`] : columnsOf('fact', fact.key ?? []);
  const others = fact.columns.filter((column) => !identity.includes(column));
  const alone = (column: Column): string =>
    `CASE WHEN ${cell('fact', column)} IS DISTINCT FROM NULL THEN ARRAY[${boxOf(column, { table: fact }).pack(cell('fact', column))}] END AS ${ident(column.name)}`;
  const gaps = `num_nulls(${key.join(', ')})`;
  const selects = [
    select({
      columns: [...shownKey, ...others.map(alone)],
      from,
      where: key.length > 0 ? [`${gaps} > 0`] : [],
    }),
  ];
  if (key.length > 0) {
    selects.push(
      select({
        columns: [...shownKey, ...others.map((c) => chased('fact', c, fact))],
        from,
        where: [`${gaps} = 0`],
        groupBy: [...new Set([...key, ...shownKey])],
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
  if (owner !== dimension.parent || !dimension.via.includes(column)) return 'NULL';
  const value = cell(alias, required(dimension.key[dimension.via.indexOf(column)]));
  return !owner && identity.includes(column) ? value : `ARRAY[${value}${isBoxed(column) ? '::text' : ''}]`;
}
