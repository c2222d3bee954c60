import type { ConfigInput } from '../../src/config/types.js';
import { SIZES } from '../oracle/values.js';
import { quote, type Warehouse } from '../oracle/warehouse.js';

/** The tables are always the same. A layout says how they are keyed and stored. */
export interface Layout {
  name: string;
  keys: Record<string, string[]>;
  /** Unique constraints. */
  unique?: Record<string, string[]>;
  /** A view or a materialized view takes its rows from the table `<name>_rows`. */
  storage?: Record<string, 'partitioned' | 'view' | 'materialized view'>;
  /** For each table, columns beyond the usual. Such a layout also has the star `roles`. */
  moreColumns?: Record<string, Record<string, string>>;
}

export const COLUMNS: Record<string, Record<string, string>> = {
  region: { region_id: 'int', zone: 'text', tax: 'int' },
  store: {
    ...{ store_id: 'int', region_id: 'int', parent_id: 'int', city: 'varchar(10)', area: 'int' },
    ...{ tier: 'size', labels: 'text[]', profile: 'json' },
  },
  product: { brand: 'text', sku: 'int', category: 'text', price: 'numeric(6,2)', active: 'boolean' },
  sales: {
    ...{ id: 'int', line: 'int', store_id: 'int', ship_id: 'int', brand: 'text', sku: 'int' },
    ...{ qty: 'int', amount: 'numeric', channel: 'text', returned: 'boolean', sold_at: 'timestamptz' },
    ...{ weight: 'float8', fee: 'money', wait: 'interval', parcel: 'size', stars: 'rating' },
    ...{ tags: 'text[]', token: 'uuid', attrs: 'jsonb', payload: 'json' },
  },
};

export const columnsOf = (layout: Layout, table: string) => ({
  ...COLUMNS[table],
  ...layout.moreColumns?.[table],
});

const DIMENSION_KEYS = { region: ['region_id'], store: ['store_id'], product: ['brand', 'sku'] };
const { region, store, product } = DIMENSION_KEYS;

export const LAYOUTS: Layout[] = [
  { name: 'a fact key of one column', keys: { ...DIMENSION_KEYS, sales: ['id'] } },
  { name: 'a composite fact key', keys: { ...DIMENSION_KEYS, sales: ['id', 'line'] } },
  { name: 'foreign keys as the fact key', keys: { ...DIMENSION_KEYS, sales: ['store_id', 'brand', 'sku'] } },
  { name: 'facts without a key', keys: DIMENSION_KEYS },
  {
    name: 'unique facts',
    keys: { ...DIMENSION_KEYS, sales: ['id'] },
    unique: { sales: ['id'] },
  },
  {
    name: 'unique dimensions, one of them undeclared',
    keys: { store, product, sales: ['id'] },
    unique: { region, product },
  },
  {
    name: 'partitions and views',
    keys: { ...DIMENSION_KEYS, sales: ['id'] },
    storage: { sales: 'partitioned', store: 'view', product: 'materialized view' },
  },
];

/** The columns that name a table's rows, whether or not they are declared. */
export function identityOf(layout: Layout, table: string) {
  return layout.keys[table] ?? layout.unique?.[table] ?? ['id'];
}

const prefixed = (alias: string, table: string) =>
  Object.keys(COLUMNS[table]).map((column) => `${alias}.${column} as ${alias}_${column}`);

export const VIEWS = {
  sales_view: `select ${[...prefixed('f', 'sales'), ...prefixed('st', 'store')].join(', ')}
    from sales f left join store st on st.store_id = f.store_id`,
};

export function configOf(layout: Layout, repairs: Warehouse['repairs']): ConfigInput {
  const dimensions = [
    { table: 'store', via: ['store_id'] },
    { table: 'product', via: ['brand', 'sku'] },
  ];
  const inRoles = [
    { ...dimensions[0], as: 'st' },
    { ...dimensions[1], as: 'p' },
    { table: 'store', via: ['ship_id'], as: 'ship' },
  ];
  const roles = layout.moreColumns && { roles: { fact: 'sales', dimensions: inRoles } };
  return { keys: layout.keys, stars: { t: { fact: 'sales', dimensions }, ...roles }, repairs };
}

function baseTable(layout: Layout, table: string) {
  return layout.storage?.[table]?.endsWith('view') ? `${table}_rows` : table;
}

const CASELESS = `create collation caseless (provider = icu, locale = '@colStrength=secondary', deterministic = false)`;

export function createSql(layout: Layout) {
  const tables = Object.keys(COLUMNS).flatMap((table) => {
    const parts = Object.entries(columnsOf(layout, table)).map(([name, type]) => `${name} ${type}`);
    if (layout.unique?.[table]) parts.push(`unique (${layout.unique[table].join(', ')})`);
    const create = `create table ${baseTable(layout, table)} (${parts.join(', ')})`;
    const storage = layout.storage?.[table];
    if (!storage) return [create];
    if (storage !== 'partitioned') return [create, `create ${storage} ${table} as table ${table}_rows`];
    // By a column outside the key, so that one key's rows lie in several partitions.
    return [
      `${create} partition by list (channel)`,
      `create table ${table}_web partition of ${table} for values in ('web')`,
      `create table ${table}_other partition of ${table} default`,
    ];
  });
  return [
    `create type size as enum (${SIZES.map(quote).join(', ')})`,
    'create domain rating as int check (value between 1 and 5)',
    `create function doubled(int) returns int language sql stable as 'select $1 * 2'`,
    ...(layout.moreColumns ? [CASELESS] : []),
    ...tables,
    ...Object.entries(VIEWS).map(([name, sql]) => `create view ${name} as ${sql}`),
  ].join(';\n');
}

export function loadSql(layout: Layout, warehouse: Warehouse) {
  const statements = warehouse.tables.flatMap(({ name, columns, rows }) => {
    const used = Object.keys(columns).filter(
      (column, index) => index === 0 || rows.some((row) => row[column]),
    );
    const tuples = rows.map((row) => `(${used.map((column) => quote(row[column])).join(', ')})`);
    const table = baseTable(layout, name);
    return [
      `delete from ${table}`,
      ...(rows.length > 0 ? [`insert into ${table} (${used.join(', ')}) values ${tuples.join(', ')}`] : []),
      ...(layout.storage?.[name] === 'materialized view' ? [`refresh materialized view ${name}`] : []),
    ];
  });
  return statements.join(';\n');
}
