import { type Aggregate, aggregatesOf, maskOf, type Query, setsOf } from './query.js';
import type { Repairs } from './repairs.js';
import { factsSql, inlineConstants } from './sql.js';
import { type Value, valuesOf } from './values.js';

/** What one fact does for one group, over all repairs. */
export interface Member {
  /** The `_no` of its key. */
  fact: number;
  /** It passes the filter and lands in the group in every repair. */
  certain: boolean;
  /** Its arguments in the repairs where it is in the group; NULL where a FILTER rejects it. */
  argumentsOf(aggregate: Aggregate): Value[];
}

export interface Group {
  /** The position of its grouping set. */
  set: number;
  members: Member[];
}

/** In a padded query each dimension key is a member too, without arguments and with a negative number. */
export function identitiesOf({ root, joins: [first], padded }: Query) {
  return [`${root.alias}.${root.table}_no`, ...(padded ? [`-1 - ${first.alias}.${first.table}_no`] : [])];
}

function argumentSql({ argument, filter }: Aggregate) {
  const sql = argument === '*' ? '1' : argument;
  return filter ? `case when ${filter} then ${sql} end` : sql;
}

/** Follows each fact through every repair. Groups are named as in `byGroup`. */
export async function listMembers(repairs: Repairs, query: Query) {
  const aggregates = aggregatesOf(query);
  const columns = [...query.groups, ...aggregates.map(argumentSql)];
  const [fact, padding] = identitiesOf(query);
  const selects = [`select ${[fact, ...columns]}${factsSql(query, [`${fact} is not null`])}`];
  if (padding) {
    const joins = query.joins.with(0, { ...query.joins[0], on: ['false'] });
    selects.push(`select ${[padding, ...columns]}${factsSql({ ...query, joins })}`);
  }
  const listed = await repairs.run(inlineConstants(selects.join(' union all ')));
  const rows = listed.repairs.flat().map((row) => valuesOf(row, listed.fields));

  const groups = new Map<string, Group>();
  setsOf(query).forEach((set, position) => {
    const nameOf = (row: Value[]) =>
      JSON.stringify([
        ...query.groups.map((_, index) => (set.includes(index) ? row[1 + index] : null)),
        ...(query.groupingSets ? [maskOf(query, set)] : []),
      ]);
    if (set.length === 0) groups.set(nameOf([]), { set: position, members: [] });
    const grouped = rows.filter((row) => !query.star || set.every((index) => row[1 + index] !== null));
    for (const [name, rowsOfGroup] of partition(grouped, nameOf)) {
      const members = [...partition(rowsOfGroup, (row) => row[0] as number)].map(([fact, worlds]) => ({
        fact,
        certain: worlds.length === repairs.count,
        argumentsOf: (aggregate: Aggregate) =>
          worlds.map((world) => world[1 + query.groups.length + aggregates.indexOf(aggregate)]),
      }));
      groups.set(name, { set: position, members });
    }
  });
  return groups;
}

export function partition<Item, Key>(items: Item[], keyOf: (item: Item) => Key) {
  const parts = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!parts.has(key)) parts.set(key, []);
    parts.get(key)!.push(item);
  }
  return parts;
}
