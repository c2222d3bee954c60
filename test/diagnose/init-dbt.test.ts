import { describe, expect, test } from 'vitest';
import { proposeOn, sales } from './propose.js';
import { useDatabase } from './support.js';

const db = useDatabase();
const propose = (options?) => proposeOn(db, options);

describe('init, from dbt', () => {
  const model = (name: string, alias = name) => ({ resource_type: 'model', name, alias, schema: 'public' });
  const check = (name: string, kind: string, parents: string[], kwargs: object, rest = {}) => ({
    ...{ resource_type: 'test', name, depends_on: { nodes: parents }, test_metadata: { name: kind, kwargs } },
    attached_node: parents.at(-1),
    ...rest,
  });
  const tests = [
    check(
      'by_city',
      'unique',
      ['source.p.raw.shops'],
      {
        ...{ column_name: 'city', model: "{{ get_where_subquery(source('raw', 'shops')) }}" },
      },
      { attached_node: null },
    ),
    check('by_name', 'unique', ['model.p.products'], { column_name: 'name' }),
    check('by_id', 'unique', ['model.p.products'], { column_name: 'ID' }),
    check('grain', 'unique_combination_of_columns', ['model.p.sales'], {
      combination_of_columns: ['a', 'b'],
    }),
    check('glued', 'unique', ['model.p.sales'], { column_name: "a || '-' || b" }),
    check(
      'current',
      'unique',
      ['model.p.history'],
      { column_name: 'id' },
      { config: { where: 'is_current' } },
    ),
    check('unbuilt', 'unique', ['model.p.later'], { column_name: 'id' }),
    check('filled', 'not_null', ['model.p.sales'], { column_name: 'qty' }),
    check('to_product', 'relationships', ['model.p.products', 'model.p.sales'], {
      ...{ column_name: 'product_id', to: 'ref("p", "products", v=2)', field: 'id' },
    }),
    check('to_shop', 'relationships', ['source.p.raw.shops', 'model.p.sales'], {
      ...{ column_name: 'store_id', to: "source('raw', 'shops')", field: 'store_id' },
    }),
  ];
  const manifest = {
    nodes: {
      ...Object.fromEntries(['sales', 'history', 'later'].map((name) => [`model.p.${name}`, model(name)])),
      'model.p.products': model('products', 'dim_product'),
      ...Object.fromEntries(tests.map((node) => [`test.p.${node.name}`, node])),
    },
    sources: {
      'source.p.raw.shops': { name: 'shops', source_name: 'raw', identifier: 'stores', schema: 'public' },
    },
  };

  test('takes keys and joins from tests, and says which it cannot use', async () => {
    await db.load(
      `${sales('n AS a, n AS b,')} CREATE TABLE history (id int, is_current boolean); CREATE TABLE untested (id int)`,
    );
    const { keys, rules, joins, notes, yaml } = await propose({ dbt: manifest });
    expect(keys).toEqual({ sales: ['a', 'b'], dim_product: ['id'], stores: ['store_id'], history: ['id'] });
    expect(rules).toEqual({ history: { where: 'is_current' } });
    expect(joins).toEqual(['sales(product_id) dim_product', 'sales(store_id) stores']);
    expect(yaml).toContain('# dbt test grain\n  public.sales: [a, b]');
    expect(notes).toEqual([
      `dbt test glued is left out: "a || '-' || b" is not a column of sales`,
      'dbt test unbuilt is left out: there is no table public.later here',
    ]);
  });

  const of = (...nodes) => ({
    dbt: { nodes: Object.fromEntries(nodes.map((node) => [`${node.resource_type}.p.${node.name}`, node])) },
  });

  test.each([
    ['after dbt parse', { to: "ref('stores')", to_columns: ['store_id'] }],
    ['once compiled', { to: '"warehouse"."public"."stores"', to_columns: ['store_id'] }],
    ['as an expression', { to: null, to_columns: [], expression: 'public.stores (store_id)' }],
    ['without the columns that it refers to', { expression: 'stores' }],
  ])('ranks constraints above tests, and reads a foreign key %s', async (_, target) => {
    await db.load(sales('n AS a, n AS b, n AS id,'));
    const { keys, joins, notes } = await propose(
      of(
        {
          ...model('sales'),
          constraints: [
            { type: 'primary_key', columns: ['a', 'b'] },
            { type: 'check', expression: 'qty > 0' },
          ],
          columns: { store_id: { name: 'store_id', constraints: [{ type: 'foreign_key', ...target }] } },
        },
        { ...model('stores'), columns: { store_id: { constraints: [{ type: 'primary_key' }] } } },
        check('by_id', 'unique', ['model.p.sales'], { column_name: 'id' }),
      ),
    );
    expect({ keys, joins, notes }).toEqual({
      keys: { sales: ['a', 'b'], stores: ['store_id'] },
      joins: ['sales(store_id) stores'],
      notes: [],
    });
  });

  test("gives a snapshot its period, whatever its columns' names", async () => {
    await db.load(`
      CREATE TABLE usual (a int, b int, dbt_scd_id text, dbt_updated_at date, dbt_valid_from date, dbt_valid_to date);
      CREATE TABLE renamed (code text, row_hash text, dbt_updated_at date, opened date, closed date)`);
    const snapshot = (name, config) => ({ ...model(name), resource_type: 'snapshot', config });
    const names = {
      dbt_valid_from: 'opened',
      dbt_valid_to: 'closed',
      dbt_scd_id: 'row_hash',
      dbt_updated_at: null,
    };
    const { keys, rules } = await propose(
      of(
        snapshot('usual', { unique_key: ['a', 'b'] }),
        snapshot('renamed', { unique_key: 'code', snapshot_meta_column_names: names }),
        check('by_hash', 'unique', ['snapshot.p.renamed'], { column_name: 'row_hash' }),
      ),
    );
    expect(keys).toEqual({ usual: ['a', 'b'], renamed: ['code'] });
    expect(rules).toEqual({
      usual: {
        period: { from: 'dbt_valid_from', to: 'dbt_valid_to' },
        ignore: ['dbt_scd_id', 'dbt_updated_at'],
      },
      renamed: { period: { from: 'opened', to: 'closed' }, ignore: ['row_hash', 'dbt_updated_at'] },
    });
  });

  test("takes an incremental model's unique_key only if the data bears it out", async () => {
    await db.load(`${sales('n AS a, n % 9 AS day,')} CREATE TABLE daily AS TABLE sales`);
    const incremental = (name, unique_key) => ({
      ...model(name),
      config: { materialized: 'incremental', unique_key },
    });
    const { keys, notes } = await propose(of(incremental('sales', 'a'), incremental('daily', 'day')));
    expect(keys).toEqual({ sales: ['a'] });
    expect(notes).toEqual([expect.stringMatching(/public.daily is left commented out.*most of its values/)]);
  });

  test('leaves a key commented out if its where cannot be a rule', async () => {
    await db.load('CREATE TABLE recent (id int, day date)');
    const config = { where: 'day > current_date - 3' };
    const { keys, notes } = await proposeOn(
      db,
      of(model('recent'), check('lately', 'unique', ['model.p.recent'], { column_name: 'id' }, { config })),
      { guessesLoad: false },
    );
    expect(keys).toEqual({});
    expect(notes).toEqual([expect.stringContaining('it needs a where rule that is refused')]);
  });

  test('refuses what is not a manifest of this database', async () => {
    await db.load('');
    await expect(propose({ dbt: manifest })).rejects.toThrow(
      'declares no key or join of a table that is here',
    );
    await expect(propose({ dbt: 'package.json' })).rejects.toThrow('package.json is not a dbt manifest');
    await expect(propose({ dbt: 'vitest.config.ts' })).rejects.toThrow('vitest.config.ts is not JSON');
    await expect(propose({ dbt: 'absent.json' })).rejects.toThrow('cannot read absent.json');
  });
});
