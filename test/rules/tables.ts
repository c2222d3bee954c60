import type { RulesInput } from '../../src/index.js';
import type { Expression, Preference, Row, RuledTable, Value } from '../oracle/rules.js';
import type { Draw } from '../properties/draw.js';

/** Both tables have these columns, so that any rule fits either. A sale's `ref` is a customer's `id`. */
export const COLUMNS = {
  ...{ id: 'int', part: 'varchar(5)', ref: 'int', day: 'int', tier: 'text', amount: 'int' },
  ...{ version: 'int', source: 'text', live: 'boolean', since: 'int', until: 'int' },
  ...{ zip: 'int', city: 'text', state: 'varchar(5)' },
};

export const RULES = [
  ...['clean', 'unknown', 'null_keys', 'where', 'period'],
  ...['prefer', 'fill', 'majority', 'dependencies'],
] as const;
export type Rule = (typeof RULES)[number];

const orNull = (of: (value: any) => Value, column: string) => (row: Row) =>
  row[column] === null ? null : of(row[column]);

const CLEANINGS: [string, Expression][] = [
  ['id', { sql: 'abs(id)', of: orNull(Math.abs, 'id') }],
  ['id', { sql: 'coalesce(id, ref)', of: (row) => row.id ?? row.ref }],
  ['tier', { sql: 'lower(trim(tier))', of: orNull((tier) => tier.trim().toLowerCase(), 'tier') }],
  ['part', { sql: 'upper(part)', of: orNull((part) => part.toUpperCase(), 'part') }],
  ['amount', { sql: 'case when live then amount end', of: (row) => (row.live ? row.amount : null) }],
];

/** Each with conditions that imply it, over the alias `c`. */
export const CONDITIONS: (Expression<boolean> & { implied: string[] })[] = [
  { sql: 'live', of: (row) => row.live === true, implied: ['c.live', 'c.live is true', 'true = c.live'] },
  { sql: 'until is null', of: (row) => row.until === null, implied: ['c.until is null'] },
  {
    sql: "source in ('a', 'b')",
    of: (row) => row.source === 'a' || row.source === 'b',
    implied: ["c.source = 'a'", "c.source in ('b', 'a')", "(c.source = 'b' or c.source = 'a')"],
  },
  {
    sql: 'live is not false or version = 2',
    of: (row) => row.live !== false || row.version === 2,
    implied: ['c.live', 'c.version = 2', '(c.live is not false or c.version = 2)'],
  },
];

const column = (name: string) => ({ sql: name, of: (row: Row) => row[name] as number | null });
const PREFERENCES: Preference[] = [
  { ...column('version'), descending: true },
  { ...column('version'), descending: false, nullsFirst: true },
  { ...column('since'), descending: true },
  {
    sql: 'until - since',
    of: (row) => (row.until === null || row.since === null ? null : +row.until - +row.since),
    descending: false,
  },
  { column: 'source', values: ['b', 'a'] },
  { column: 'live', values: [true] },
];

const DEPENDENCIES = [
  [{ key: ['zip'], columns: ['city'] }],
  [{ key: ['zip'], columns: ['city', 'amount'] }],
  [{ key: ['zip', 'live'], columns: ['city'] }],
  [
    { key: ['zip'], columns: ['city'] },
    { key: ['city'], columns: ['state'] },
  ],
  [
    { key: ['zip'], columns: ['ref'] },
    { key: ['state'], columns: ['city'] },
  ],
];

/** A table that has the rule `wanted`, if any, and some others. */
export function drawTable(draw: Draw, size: number, wanted?: Rule): RuledTable {
  const has = (rule: Rule) => rule === wanted || draw.chance(wanted ? 0.25 : 0.15);
  const fill = has('fill');
  const table: RuledTable = {
    key: draw.chance(0.3) ? ['id', 'part'] : ['id'],
    repairs: !fill && draw.chance(0.4) ? 'rows' : 'cells',
    rows: [],
    clean: has('clean') ? Object.fromEntries(draw.some(CLEANINGS, 2)) : undefined,
    unknown: has('unknown')
      ? Object.fromEntries(
          draw.some(Object.entries({ id: [3, -1], tier: ['b', ''], amount: [1], until: [6] }), 2),
        )
      : undefined,
    nullKeysEqual: has('null_keys'),
    where: has('where') ? draw.one(CONDITIONS) : undefined,
    period: has('period') ? { from: 'since', to: 'until', inclusive: draw.chance(0.4) } : undefined,
    prefer: fill || has('prefer') ? draw.some(PREFERENCES, draw.integer(1, 2)) : undefined,
    fill,
    majority: has('majority'),
    ignore: draw.chance(0.7) ? ['version', 'source', 'day', 'state'] : undefined,
    dependencies: has('dependencies') ? draw.one(DEPENDENCIES) : undefined,
  };
  const needsKey = table.nullKeysEqual || table.where || table.period || table.prefer;
  if (table.dependencies && !needsKey && draw.chance(0.4)) table.key = undefined;
  for (let count = 0; count < size; count++) table.rows.push(drawRow(draw, table.rows));
  return table;
}

/** Often an earlier row with a few cells changed, so that there are copies, ties and majorities. */
export function drawRow(draw: Draw, earlier: Row[]): Row {
  const one = (values: Value[], nulls = 0.15) => (draw.chance(nulls) ? null : draw.one(values));
  const fresh: Row = {
    ...{ id: one([1, 1, 2, 2, 3, -1]), part: one(['x', 'x', 'x', 'X'], 0.25), ref: one([1, 1, 2, 2, 3]) },
    ...{
      day: one([1, 2, 3, 4, 5, 6], 0.05),
      tier: one(['a', 'b', 'c', ' A']),
      amount: one([1, 2, 5, 10, 20]),
    },
    ...{ version: one([1, 2, 2]), source: one(['a', 'a', 'b', 'c']), live: one([true, true, true, false]) },
    ...{ since: one([1, 1, 2, 3, 4], 0.2), until: one([3, 4, 5, 6], 0.5) },
    ...{ zip: one([1, 1, 2]), city: one(['p', 'q', 'r']), state: one(['s', 't']) },
  };
  if (earlier.length === 0 || draw.chance(0.45)) return fresh;
  const changed = Object.entries(fresh).filter(
    ([name]) => name !== 'id' && draw.chance(name === 'tier' || name === 'amount' ? 0.6 : 0.2),
  );
  return { ...draw.one(earlier), ...(draw.chance(0.2) ? {} : Object.fromEntries(changed)) };
}

/** The rules as a user writes them. */
export function rulesOf(table: RuledTable): RulesInput {
  const { clean, unknown, nullKeysEqual, where, period, prefer, fill, majority, ignore, repairs } = table;
  const item = (entry: Preference) =>
    'values' in entry
      ? { [entry.column]: entry.values }
      : `${entry.sql}${entry.descending ? ' desc' : ''}${entry.nullsFirst ? ' nulls first' : ''}`;
  return {
    clean: clean && Object.fromEntries(Object.entries(clean).map(([name, { sql }]) => [name, sql])),
    null_keys: nullKeysEqual ? 'equal' : undefined,
    where: where?.sql,
    prefer: prefer?.map(item),
    dependencies: table.dependencies?.toReversed(),
    ...{ unknown, period, fill, majority, ignore, repairs },
  } as RulesInput;
}

export const rulesIn = (table: RuledTable): Rule[] => RULES.filter((rule) => rulesOf(table)[rule]);
