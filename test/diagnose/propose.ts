import { expect } from 'vitest';
import { parse } from 'yaml';
import { loadSchema } from '../../src/catalog/load.js';
import { loadConfig } from '../../src/config/load.js';
import { init } from '../../src/diagnose/init/init.js';

/** The proposal with every guess turned on. Evidence is prose, and a guess is YAML. */
export const uncommented = (yaml: string) =>
  parse(
    yaml.replace(
      /^( +)# (?=- |("?\w+\.[^ ]+|\w+_star|clean|unknown|prefer|ignore|dependencies|dimensions):$|fact: |where: |majority: |(?!UNSURE).*: ([[{].*[\]}]|(lower|upper|trim)\(.*)$)/gm,
      '$1',
    ),
  );

const short = (name: string) => name.replace(/^public\./, '');
const shortened = (section = {}) =>
  Object.fromEntries(Object.entries(section ?? {}).map(([name, value]) => [short(name), value])) as any;

/** Every proposal must load under any search_path, with its guesses off and on. */
export async function proposeOn(db, options?, { guessesLoad = true } = {}) {
  const proposal = await init(db.session, options);
  const all = uncommented(proposal.yaml);
  await db.client.query(`SET search_path = ''`);
  try {
    for (const config of [proposal.config, ...(guessesLoad ? [all] : [])]) {
      expect((await loadSchema(db.session, await loadConfig(config))).missing).toEqual([]);
    }
  } finally {
    await db.client.query('RESET search_path');
  }
  const joins = Object.values(proposal.config.stars ?? {}).flatMap(({ fact, dimensions }) =>
    dimensions.map(({ table, via, as }) => `${short(fact)}(${via}) ${short(table)}${as ? ` as ${as}` : ''}`),
  );
  const { keys, rules } = proposal.config;
  const offered = { keys: shortened(all.keys), rules: shortened(all.rules) };
  return { ...proposal, keys: shortened(keys), rules: shortened(rules), offered, joins };
}

export const STORES_AND_PRODUCTS = `
  CREATE TABLE stores AS SELECT n AS store_id, 'city ' || n AS city FROM generate_series(1, 20) n UNION ALL SELECT 1, 'Lyon';
  CREATE TABLE dim_product AS SELECT n AS id, 'product ' || n AS name FROM generate_series(1, 30) n;`;
export const sales = (columns: string, table = 'sales') => `${STORES_AND_PRODUCTS}
  CREATE TABLE ${table} AS SELECT ${columns} n % 20 + 1 AS store_id, n % 29 + 1 AS product_id, n % 7 AS qty, n * 1.5 AS amount
  FROM generate_series(1, 400) n;`;
