import { tablesIn } from '../bind/cells.js';
import { occurrencesOf, type Join, type Occurrence } from '../bind/query.js';
import { print } from '../parse/print.js';
import type { FactsPlan } from '../plan/tables.js';
import { needsChase, type Column } from '../schema.js';
import { ident } from '../sql.js';
import { nested, select } from './layout.js';
import { and } from './logic.js';

/**
 * How facts meet chased dimensions. The planner has no statistics on those, so for an inner join it would sort
 * or hash the facts, and no parallel worker can read a CTE. So the rows are dropped by sieves, which it can
 * judge, and the dimensions are only looked up: as arrays, which workers can read, by left joins, which keep its
 * estimate. On the Star Schema Benchmark that is five times as fast.
 */
export function looksUpDimensions(facts: FactsPlan): boolean {
  const onCitus = occurrencesOf(facts).some(({ table }) => table.citus);
  return !onCitus && facts.joins.some(({ occurrence }) => needsChase(occurrence.table));
}

/** An array holds 1 GB, and each worker gets a copy. */
export const fitsInArray = (bytes: number): boolean => bytes < 128 * 2 ** 20;

/** A column's name and type, as SQL. */
export interface Field {
  readonly name: string;
  readonly type: string;
  readonly collation?: string | undefined;
  readonly value?: string | undefined;
}

export const fieldOf = ({ name, type, collation }: Column): Field => ({
  name: ident(name),
  type: type.sql,
  collation,
  // A UNION with the store gives the base type.
  value: type.isDomain ? `CAST(${ident(name)} AS ${type.sql})` : undefined,
});

/** A relation's rows as a FROM item that reads them from an array. The planner takes it for ten rows, and hashes it. */
export function fromArray(relation: string, fields: readonly Field[], alias: string): string {
  const row = `ROW(${fields.map(({ name, value = name }) => value).join(', ')})`;
  const definitions = fields.map(
    ({ name, type, collation }) => `${name} ${type}${collation ? ` COLLATE ${collation}` : ''}`,
  );
  return `unnest(ARRAY${nested(select({ columns: [row], from: [relation] }))}) AS ${alias} (${definitions.join(', ')})`;
}

/** `source` gives a dimension's FROM item, and `conditions` are further conjuncts on the joined rows. */
export function joinDimensions(
  facts: FactsPlan,
  source: (occurrence: Occurrence) => string,
  conditions: readonly string[],
): { from: string[]; where: string[] } {
  const { root, joins, residue } = facts;
  const looksUp = looksUpDimensions(facts);
  const from = joins.map(
    ({ occurrence, optional, on }) =>
      `${optional || looksUp ? 'LEFT JOIN' : 'JOIN'} ${source(occurrence)} ON ${on.map(print).join(' AND ')}`,
  );
  if (!looksUp) return { from, where: [...residue.map(print), ...conditions] };

  const inner = joins.filter(({ optional }) => !optional);
  const filter = residue.map((conjunct) => {
    const read = tablesIn(conjunct, occurrencesOf(facts));
    if (read.every((occurrence) => occurrence === root)) return print(conjunct);
    // It must not see the NULLs of a row that an inner join would have dropped.
    const needed = inner.filter(({ occurrence }) => read.includes(occurrence));
    return opaque(and(...needed.map(matched), print(conjunct)));
  });
  return { from, where: [...inner.map(matched), ...filter, ...conditions.map(opaque)] };
}

/** Not IS NOT NULL, from which the planner would see an inner join. */
const matched = ({ occurrence, key }: Join): string =>
  `num_nonnulls(${key.map(({ name }) => `${ident(occurrence.alias)}.${ident(name)}`).join(', ')}) <> 0`;

/** A condition that the planner expects all rows to pass. Were it to expect one row, it would nest its loops. */
export const opaque = (condition: string): string => `CASE WHEN ${condition} THEN 1 ELSE 0 END <> 0`;
