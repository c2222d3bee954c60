import { partition } from './facts.js';
import { columnsIn, type Join, type Source } from './query.js';
import type { Repairs } from './repairs.js';
import { factsSql, inlineConstants } from './sql.js';
import { type Cell, tableOf, type Warehouse } from './warehouse.js';

/** `select columns from star where …`. A dimension's key goes by the fact's columns. */
export interface StandardQuery {
  root: Source;
  joins: Join[];
  /** With their aliases: `st.city`. */
  columns: string[];
  /** Conjuncts. */
  where: string[];
}

const namesIn = (sql: string) => [
  ...new Set(columnsIn(sql).map(({ alias, column }) => `${alias}.${column}`)),
];

/** The paper's sch(Q). */
export function schemaOf(query: StandardQuery) {
  return namesIn([...query.columns, ...query.where].join(' '));
}

export function isIndependent(query: StandardQuery) {
  return query.where.every((conjunct) => namesIn(conjunct).length === 1);
}

/** The rows of the star's table: one for each fact, and one for each dimension key on its own. */
function tuplesSql(query: StandardQuery, columns: string[]) {
  const { root, joins } = query;
  const select = (source: Source) =>
    `select '${source.alias}' || ${source.alias}.${source.table}_no, ${columns.join(', ')}`;
  const keysAlone = joins.map((join) => {
    const via = join.via.map((column, index) => `${join.alias}.${join.key[index]} as ${column}`);
    const unknown = schemaOf(query)
      .flatMap(columnsIn)
      .filter(({ alias, column }) => alias === root.alias && !join.via.includes(column))
      .map(({ column }) => `(select ${column} from ${root.table} where false) as ${column}`);
    const others = joins.filter((other) => other !== join);
    return `${select(join)} from ${join.table} ${join.alias}
      cross join lateral (select ${[...via, ...unknown].join(', ')}) ${root.alias}
      ${others.map((other) => `left join ${other.table} ${other.alias} on false`).join(' ')}`;
  });
  const facts = select(root) + factsSql({ root, joins, where: [], groups: [], outputs: [] });
  return [facts, ...keysAlone].join(' union all ');
}

/** The sets of columns, among the query's own, that determine a column: its table's key, or the fact's. */
function determinantsOf(name: string, query: StandardQuery, warehouse: Warehouse) {
  const { root, joins } = query;
  const keys = [
    tableOf(warehouse, root.table).key,
    joins.find((join) => name.startsWith(`${join.alias}.`))?.via,
  ];
  return keys
    .flatMap((key) => (key ? [key.map((column) => `${root.alias}.${column}`)] : []))
    .filter((key) => key.every((column) => schemaOf(query).includes(column)));
}

/**
 * Every true row of a standard query, as JSON, and whether it is certain.
 *
 * Under independent conditions this is the paper's proposition: a determined column has one candidate if
 * it is selected, and only satisfying ones if it is tested. Under others it is the paper's lower bound,
 * where every determined column has one candidate. Under `repairs: rows` it is DISTINCT over the join.
 */
export async function standardAnswer(repairs: Repairs, warehouse: Warehouse, query: StandardQuery) {
  const schema = schemaOf(query);
  const listed = await repairs.run(inlineConstants(tuplesSql(query, [...schema, ...query.where])));
  const worlds = listed.repairs.flatMap((rows, repair) =>
    rows.map(([tuple, ...cells]) => ({
      repair,
      tuple: tuple!,
      cell: (name: string): Cell => cells[schema.indexOf(name)],
      satisfies: (conjunct: string) => cells[schema.length + query.where.indexOf(conjunct)] === 't',
    })),
  );
  type World = (typeof worlds)[number];
  const passes = (world: World) => query.where.every(world.satisfies);
  const rowOf = (world: World) => JSON.stringify(query.columns.map(world.cell));

  if (warehouse.repairs === 'rows') {
    const joined = worlds.filter(
      (world) =>
        world.tuple.replace(/\d+$/, '') === query.root.alias &&
        passes(world) &&
        query.columns.every((name) => world.cell(name) !== null),
    );
    const inEvery = (found: World[]) => new Set(found.map((world) => world.repair)).size === repairs.count;
    return new Map([...partition(joined, rowOf)].map(([row, found]) => [row, inEvery(found)]));
  }

  const byTuple = partition(worlds, (world) => world.tuple);
  const agrees = (name: string, world: World, other: World) =>
    query.columns.includes(name) || !isIndependent(query)
      ? other.cell(name) === world.cell(name)
      : other.cell(name) !== null &&
        query.where.filter((sql) => namesIn(sql)[0] === name).every(other.satisfies);
  const determinants = schema.flatMap((name) =>
    determinantsOf(name, query, warehouse).map((key) => ({ name, key })),
  );
  const isCertain = (world: World) =>
    determinants.every(({ name, key }) =>
      byTuple
        .get(world.tuple)!
        .filter((other) => key.every((column) => other.cell(column) === world.cell(column)))
        .every((other) => agrees(name, world, other)),
    );
  const trueWorlds = worlds.filter(
    (world) => passes(world) && schema.every((name) => world.cell(name) !== null),
  );
  return new Map([...partition(trueWorlds, rowOf)].map(([row, found]) => [row, found.some(isCertain)]));
}
