import { repairsOf, type RuledTable } from '../oracle/rules.js';
import type { Draw } from '../properties/draw.js';
import { COLUMNS, CONDITIONS, type Rule } from './tables.js';

export interface Warehouse {
  sale: RuledTable;
  customer: RuledTable;
}

export interface Query {
  shape: string;
  sql: string;
  /** The same for Postgres, if it names the star. */
  plain: string;
  groupWidth: number;
  aggregates: string[];
  /** The columns that it reads of each table. */
  reads: Record<keyof Warehouse, string[]>;
  /** Whether it must be tight and complete. */
  isPromised: boolean;
}

const asOf = (inclusive: boolean) => {
  const before = inclusive ? '<=' : '<';
  return [
    `s.day >= c.since and (s.day ${before} c.until or c.until is null)`,
    `coalesce(c.since, 0) <= s.day and s.day ${before} coalesce(c.until, 99)`,
    `s.day between c.since and ${inclusive ? 'c.until' : 'coalesce(c.until - 1, 99)'}`,
    `s.day > c.since and s.day <= c.until`,
    `c.since <= 3 and (c.until is null or 3 ${before} c.until)`,
    'c.until is null',
  ];
};

/** All that a join must say to reach one key of the customers. */
function joinCondition(draw: Draw, { key = [], where, period }: RuledTable) {
  return [
    ...key.map((column) => (column === 'id' ? 'c.id = s.ref' : 'c.part = s.part')),
    ...(where ? [draw.one(CONDITIONS.find(({ sql }) => sql === where.sql)!.implied)] : []),
    ...(period ? [draw.one(asOf(period.inclusive))] : []),
  ].join(' and ');
}

/** The star reaches the rows among which the key holds. Only `live` says so of a repaired row as it did of the raw one. */
export function starOf({ customer: { key, where, period } }: Warehouse) {
  if (!key || (where && where.sql !== 'live')) return undefined;
  const on = [
    ...key.map((column) => (column === 'id' ? 'c.id = s.ref' : 'c.part = s.part')),
    ...(where ? ['c.live'] : []),
    ...(period
      ? [`s.day >= coalesce(c.since, 0) and s.day ${period.inclusive ? '<=' : '<'} coalesce(c.until, 99)`]
      : []),
  ];
  return {
    via: [...key.map((column) => (column === 'id' ? 'ref' : column)), ...(period ? ['day'] : [])],
    on: on.join(' and '),
  };
}

/** People's own de-duplication. The order is total over what is read, since rows without a key compete too. */
function deduplicated(
  draw: Draw,
  name: string,
  { key, where, period, dependencies }: RuledTable,
  read: string[],
) {
  const isDetermined = dependencies?.some(({ columns }) => columns.some((column) => read.includes(column)));
  if (!key || where || period || isDetermined) return undefined;
  const columns = [...new Set([...key, ...read])].map((column) => `${name[0]}.${column}`).join(', ');
  const [partition, from] = [key.map((column) => `${name[0]}.${column}`).join(', '), `${name} ${name[0]}`];
  const order = `${name[0]}.version desc, ${columns}`;
  const filter = draw.one(['', '', ` where ${name[0]}.source = 'a'`]);
  return draw.one([
    `(select distinct on (${partition}) ${columns} from ${from}${filter} order by ${partition}, ${order})`,
    `(select * from (select ${columns}, row_number() over (partition by ${partition} order by ${order}) n from ${from}${filter}) numbered where n = 1)`,
  ]);
}

const FILTERS = [
  '%.amount > 2',
  "%.tier <> 'a'",
  '%.until is null',
  '%.since < 3',
  "%.city = 'p'",
  '%.id = 1',
  '%.part is null',
  '20 / %.amount > 2',
];
const GROUPS = ['%.tier', '%.tier', '%.city', '%.state', '%.id', '%.until'];
const AGGREGATES = [
  'count(*)',
  'sum(%.amount)',
  'sum(%.amount)',
  'count(%.tier)',
  'min(%.amount)',
  'max(%.amount)',
  'sum(%.until)',
];

function drawQuery(draw: Draw, warehouse: Warehouse): Query {
  const { sale, customer } = warehouse;
  const star = starOf(warehouse);
  let shape = draw.one([
    'sale alone',
    'customer alone',
    'join',
    'join',
    'left join',
    'exists',
    'star',
    'two roles',
    'de-duplication',
    'many-to-many',
    'groups of groups',
  ]);
  if ((shape === 'star' && !star) || (!customer.key && !shape.endsWith('alone'))) shape = 'sale alone';
  const fact = shape === 'customer alone' ? 'c' : 's';
  const others = ['join', 'left join', 'star', 'many-to-many'].includes(shape) ? ['c', 'c', 's'] : [fact];
  const some = (items: string[], most: number, aliases: string[]) =>
    draw.some(items, draw.integer(0, most)).map((item) => item.replace('%', draw.one(aliases)));
  const [filter, groups] = [some(FILTERS, 1, others), some(GROUPS, 1, others)];
  const aggregates = [draw.one(AGGREGATES), ...some(AGGREGATES, 1, ['%'])].map((sql) =>
    sql.replace('%', fact),
  );
  const on = joinCondition(draw, customer);
  const columnsIn = (sql: string, alias: string) =>
    Object.keys(COLUMNS).filter((name) => sql.includes(`${alias}.${name}`));

  let from = fact === 'c' ? 'customer c' : 'sale s';
  if (shape === 'join' || shape === 'left join') from += ` ${shape} customer c on ${on}`;
  if (shape === 'exists')
    filter.push(`${draw.one(['', 'not '])}exists (select from customer c where ${on} and c.tier = 'a')`);
  if (shape === 'two roles') {
    from += ` join customer c on ${on} join customer c2 on ${on.replaceAll('c.', 'c2.').replace('s.ref', 's.zip')}`;
    filter.push('c.tier <= c2.tier');
  }
  if (shape === 'de-duplication') {
    const latest = deduplicated(draw, 'sale', sale, columnsIn([filter, groups, aggregates].join(), 's'));
    if (latest) from = `${latest} s`;
    else shape = 'sale alone';
  }
  if (shape === 'many-to-many')
    from += ` join customer c on ${draw.one(['c.id = s.ref', 'c.city = s.city'])}`;
  if (shape === 'groups of groups') {
    const read = columnsIn([filter, groups, aggregates, 's.id'].join(), 's').filter(
      (name) => name !== 'amount',
    );
    const keys = read.map((name) => `s.${name}`).join(', ');
    from = `(select ${keys}, max(s.amount) amount from sale s group by ${keys}) s`;
  }
  const statement = (from: string, filter: string[]) =>
    `select ${[...groups, ...aggregates].join(', ')} from ${from}` +
    (filter.length > 0 ? ` where ${filter.join(' and ')}` : '') +
    (groups.length > 0 ? ' group by 1' : '');

  let [sql, plain] = [statement(from, filter), statement(from, filter)];
  if (shape === 'star') {
    // With count(*), a star leaves out just the facts that have no group.
    aggregates.push('count(*)');
    // A dimension's key is the fact's column that refers to it.
    const asStar = (text: string) =>
      text.replace('c.id', 's.ref').replace('c.part', customer.key!.includes('part') ? 's.part' : 'c.part');
    groups.push(...groups.splice(0).map(asStar));
    filter.push(...filter.splice(0).map(asStar));
    sql = statement('t', filter).replace(/\bs\./g, 'sale.').replace(/\bc\./g, 'customer.');
    plain = statement(`sale s left join customer c on ${star!.on}`, [
      ...filter,
      ...groups.map((group) => `${group} is not null`),
    ]);
  }
  const reads = { sale: columnsIn(plain, 's'), customer: columnsIn(plain, 'c') };
  const isDetermined = (name: keyof Warehouse, read: string[]) =>
    warehouse[name].dependencies?.some(({ columns }) => columns.some((column) => read.includes(column)));
  // A dependency's column is a dimension's: as an argument, or beside the fact's in a foreign key, it reads two tables.
  const isPromised =
    !['two roles', 'many-to-many', 'groups of groups'].includes(shape) &&
    !isDetermined(fact === 's' ? 'sale' : 'customer', columnsIn(aggregates.join(), fact)) &&
    !(isDetermined('sale', ['ref']) && reads.sale.includes('ref'));
  return { shape, sql, plain, groupWidth: groups.length, aggregates, reads, isPromised };
}

/** The fields of a table that hold each rule, where the names differ. */
const FIELDS: Partial<Record<Rule, string>> = { null_keys: 'nullKeysEqual' };

export const without = (table: RuledTable, rule: Rule): RuledTable => ({
  ...table,
  [FIELDS[rule] ?? rule]: undefined,
});

/** Tries for a query whose tables have several repairs, and other ones without `rule`. */
export function drawTellingQuery(draw: Draw, warehouse: Warehouse, rule: Rule) {
  const worth = ({ reads }: Query) => {
    const tables = (['sale', 'customer'] as const).filter((name) => reads[name].length > 0);
    const listed = (table: RuledTable, read: string[]) =>
      repairsOf(table, read, 20)?.map((rows) => rows.map((row) => read.map((column) => row[column])));
    const repairs = tables.map((name) => listed(warehouse[name], reads[name]));
    const others = tables.map((name) => listed(without(warehouse[name], rule), reads[name]));
    const isInDoubt = repairs.some((each) => each?.length !== 1);
    return Number(isInDoubt) + Number(JSON.stringify(repairs) !== JSON.stringify(others));
  };
  const queries = draw.times(4, () => drawQuery(draw, warehouse));
  return queries.toSorted((a, b) => worth(b) - worth(a))[0];
}
