import { required } from '../../errors.js';
import type { Column, Dimension, Star, Table } from '../../schema/schema.js';
import { Names } from '../../sql-text/identifiers.js';
import { boxOf, isBoxed } from '../access/candidates.js';
import { candidateRows } from '../access/rules/determined.js';
import { starWithoutInstant } from '../bind/rules/ruled-key.js';
import { col, cols, infix, keysMatch, NULL, operand, over, sql, star, type Sql } from '../sql/expressions.js';
import { aliased, crossJoin, innerJoin, lateral, leftJoin, type FromItem } from '../sql/from.js';
import { hasValue, not, when } from '../sql/logic.js';
import { printQuery } from '../sql/print.js';
import { as, Ctes, namesOf, select, unionAll, type Named, type Query } from '../sql/queries.js';
import { foreignKeysOf, starColumns } from '../star-columns.js';

/** The aggregate that gathers a column's candidates in an array. */
const chased = (alias: string, column: Column, table: Table): Named =>
  as(boxOf(column, { table }).candidates(col(alias, column.name)), column.name);

const shown = (alias: string, column: Column, table: Table): Sql =>
  boxOf(column, { table }).shown(col(alias, column.name));

/**
 * The m-Chase of a star: a row for each fact, then one for each dimension key that has no fact. The columns
 * that identify a fact hold a value; all others hold an array of candidates, or NULL if there is none.
 */
export function emitChase(schema: Star): string {
  const { fact, dimensions } = schema;
  const ctes = new Ctes();
  const determined = fact.rules?.dependencies.flatMap(({ columns }) => columns) ?? [];
  const identity =
    fact.declaredKey ?? foreignKeysOf(dimensions).filter((column) => !determined.includes(column));
  const serial = new Names(fact.columns.map((column) => column.name)).fresh('serial');
  const facts = ctes.add(
    'facts',
    'One row for each fact, with the candidates of its columns.',
    chaseFacts(schema, identity, serial, ctes),
  );
  const columns = starColumns(schema);
  const routes = new Routes(schema, identity, ctes);
  const { aliasOf } = routes;

  const withFacts = select({
    columns: columns.map(({ name, column, dimension }) =>
      as(
        !dimension && identity.includes(column)
          ? col('facts', column.name)
          : shown(aliasOf(dimension), column, dimension?.table ?? fact),
        name,
      ),
    ),
    from: [
      aliased(facts, 'facts'),
      ...dimensions.map((dimension) => routes.join(dimension, undefined, facts, [serial])),
    ],
  });

  const withoutFacts = dimensions.map((dimension) => {
    const keys = routes.keysOf(dimension);
    const beyond = dimensions.filter((other) => isBeyond(other, dimension));
    const key = namesOf([...dimension.key, ...stretchOf(dimension)]);
    const { from, on } = routes.route(dimension, undefined);
    const referring = select({ columns: [], from: [aliased(facts, 'facts'), ...from], where: on });
    return select({
      columns: columns.map(({ column, dimension: owner }) =>
        owner && [dimension, ...beyond].includes(owner)
          ? shown(aliasOf(owner), column, owner.table)
          : ofLoneKey(column, owner, dimension, aliasOf(dimension), identity),
      ),
      from: [
        aliased(keys, aliasOf(dimension)),
        ...beyond.map((other) => routes.join(other, dimension, keys, key)),
      ],
      where: [not(sql`EXISTS ${referring}`)],
    });
  });
  const rows = aliased(unionAll([withFacts, ...withoutFacts]), 'chase');
  const orderBy = identity.map((_, index) => operand(index + 1));
  return printQuery(ctes.before(select({ columns: [star()], from: [rows], orderBy })));
}

/** Whether the joins from the facts reach a dimension by way of `other`. */
const isBeyond = ({ parent }: Dimension, other: Dimension): boolean =>
  parent !== undefined && (parent === other || isBeyond(parent, other));

/** A dimension with a `period` has a row for each stretch of time in which the same rows of a key are valid. */
const stretchOf = ({ table: { key = [] } }: Dimension): Column[] =>
  key.filter(({ added }) => added?.kind === 'stretch');

/** The end of a stretch as a value, beside the array of its candidates. */
const endOf = ({ table }: Dimension): string =>
  new Names(table.columns.map(({ name }) => name)).fresh('stretch_end');

/** The ways from a fact, or from a key of a dimension, to the dimensions beyond it. No `origin` means the facts. */
class Routes {
  private readonly keys: ReadonlyMap<Dimension, Sql>;
  private readonly sources: ReadonlyMap<Dimension, Sql>;

  constructor(
    private readonly schema: Star,
    private readonly identity: readonly Column[],
    private readonly ctes: Ctes,
  ) {
    this.sources = new Map(schema.dimensions.map((dimension) => [dimension, rowsOf(dimension, ctes)]));
    this.keys = new Map(schema.dimensions.map((dimension) => [dimension, this.chase(dimension)]));
  }

  readonly aliasOf = (dimension: Dimension | undefined): string =>
    dimension ? `dimension_${this.schema.dimensions.indexOf(dimension) + 1}` : 'facts';

  keysOf(dimension: Dimension): Sql {
    return required(this.keys.get(dimension));
  }

  /** FROM items that list the foreign keys that a row of `origin` may lead to, and the condition on `dimension`. */
  route(dimension: Dimension, origin: Dimension | undefined): { from: FromItem[]; on: Sql[] } {
    const { key, via, parent, asOf, table } = dimension;
    const from: FromItem[] = [];
    if (parent && parent !== origin) {
      const before = this.route(parent, origin);
      from.push(...before.from, innerJoin(aliased(this.keysOf(parent), this.aliasOf(parent)), ...before.on));
    }
    const targets = [...via, ...(asOf ? [asOf] : [])].map((column, index) => {
      const held = col(this.aliasOf(parent), column.name);
      if ((parent?.key ?? this.identity).includes(column)) return held;
      const alias = `${parent ? `${this.aliasOf(dimension)}_` : ''}via_${index + 1}`;
      const values = select({ columns: [as(sql`unnest(${held})`, 'value')] });
      from.push(crossJoin(lateral(aliased(values, alias))));
      return boxOf(column, { table: parent?.table ?? this.schema.fact }).unpack(col(alias, 'value'));
    });
    const alias = this.aliasOf(dimension);
    const isInStretch = stretchOf(dimension).flatMap((stretch) => {
      const instant = required(targets[key.length]);
      const [start, end] = [sql`${col(alias, stretch.name)}[1]`, col(alias, endOf(dimension))];
      return [
        sql`${instant} IS NOT NULL`,
        sql`(${start} <= ${instant}) IS NOT FALSE`,
        sql`${infix(instant, table.rules?.period?.inclusive ? '<=' : '<', end)} IS NOT FALSE`,
      ];
    });
    return { from, on: [...keysMatch(key, cols(alias, key), targets), ...isInStretch] };
  }

  /** Gives each row of `rows`, which `identity` tells apart, the candidates of every key that it may lead to. */
  join(
    dimension: Dimension,
    origin: Dimension | undefined,
    rows: Sql,
    identity: readonly string[],
  ): FromItem {
    const [alias, own] = [this.aliasOf(dimension), this.aliasOf(origin)];
    const { from, on } = this.route(dimension, origin);
    if (from.length === 0) return leftJoin(aliased(this.keysOf(dimension), alias), ...on);

    const names = new Names(dimension.table.columns.map((column) => column.name));
    const parts = identity.map((name) => as(col(own, name), names.fresh('serial')));
    const gathered = this.ctes.add(
      `${dimension.role}_of_${origin?.role ?? 'facts'}`,
      `For each ${origin ? 'key' : 'fact'}, the candidates of every key that it may refer to.`,
      select({
        columns: [...parts, ...this.attributes(dimension)],
        from: [aliased(rows, own), ...from, innerJoin(this.rows(dimension), ...on)],
        groupBy: parts.map((part) => part.sql),
      }),
    );
    const same = parts.map((part, place) =>
      infix(col(alias, part.name), origin?.key[place]?.type.equals ?? '=', part.sql),
    );
    return leftJoin(aliased(gathered, alias), ...same);
  }

  private chase(dimension: Dimension): Sql {
    const alias = this.aliasOf(dimension);
    const key = cols(alias, dimension.key);
    const stretch = stretchOf(dimension).flatMap(({ name }) => [
      col(alias, name),
      col(alias, endOf(dimension)),
    ]);
    return this.ctes.add(
      `${dimension.role}_chase`,
      'One row for each key of the dimension, with the candidates of its columns.',
      select({
        columns: [...key, ...stretch, ...this.attributes(dimension)],
        from: [this.rows(dimension)],
        where: key.map(hasValue),
        groupBy: [...key, ...stretch],
      }),
    );
  }

  private rows(dimension: Dimension): FromItem {
    return aliased(required(this.sources.get(dimension)), this.aliasOf(dimension));
  }

  private attributes(dimension: Dimension): Named[] {
    const { table, key } = dimension;
    return table.columns
      .filter((column) => !key.includes(column))
      .map((column) => chased(this.aliasOf(dimension), column, table));
  }
}

/** The rows among which a dimension's key holds. */
function rowsOf(dimension: Dimension, ctes: Ctes): Sql {
  const { table, asOf, role } = dimension;
  const { rows } = candidateRows(table, ctes);
  const period = table.rules?.period;
  if (period && !asOf) throw starWithoutInstant(role).within('');
  const holds = table.key?.find(({ added }) => added?.kind === 'holds');
  if (!holds) return rows;
  const end = period ? [as(col(period.to.name), endOf(dimension))] : [];
  return select({ columns: [star(), ...end], from: [aliased(rows, 'prepared')], where: [col(holds.name)] });
}

function chaseFacts({ fact }: Star, identity: readonly Column[], serial: string, ctes: Ctes): Query {
  const { rows, entity } = candidateRows(fact, ctes);
  const from = [aliased(rows, 'fact')];
  const shownKey = cols('fact', identity);
  const key = entity ? [col('fact', entity)] : cols('fact', fact.key ?? []);
  const others = fact.columns.filter((column) => !identity.includes(column));
  const alone = (column: Column): Named => {
    const cell = col('fact', column.name);
    return as(when(hasValue(cell), sql`ARRAY[${boxOf(column, { table: fact }).pack(cell)}]`), column.name);
  };
  // A row without a key, or with a NULL in it, is a fact of its own.
  const gaps = sql`num_nulls(${key})`;
  const ofRows = select({
    columns: [...shownKey, ...others.map(alone)],
    from,
    where: key.length > 0 ? [sql`${gaps} > 0`] : [],
  });
  const ofKeys = select({
    columns: [...shownKey, ...others.map((column) => chased('fact', column, fact))],
    from,
    where: [sql`${gaps} = 0`],
    groupBy: [...new Set([...key, ...shownKey])],
  });
  const all = aliased(key.length > 0 ? unionAll([ofRows, ofKeys]) : ofRows, 'fact');
  return select({ columns: [star(), as(over(sql`row_number()`), serial)], from: [all] });
}

/** In the row of a key that has no fact, the foreign key that would refer to it holds it. Other columns are NULL. */
function ofLoneKey(
  column: Column,
  owner: Dimension | undefined,
  dimension: Dimension,
  alias: string,
  identity: readonly Column[],
): Sql {
  if (owner !== dimension.parent || !dimension.via.includes(column)) return NULL;
  const value = col(alias, required(dimension.key[dimension.via.indexOf(column)]).name);
  if (!owner && identity.includes(column)) return value;
  return isBoxed(column) ? sql`ARRAY[${value}::text]` : sql`ARRAY[${value}]`;
}
