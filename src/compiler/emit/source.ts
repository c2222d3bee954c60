import { print } from '../parse/print.js';
import type { FactsPlan, TablePlan } from '../plan/tables.js';
import type { Column } from '../schema.js';
import { ident } from '../sql.js';
import { boxed, choicesOf } from './candidates.js';
import { inTask, rowsToChase } from './citus.js';
import { as, nested, select, type Ctes } from './layout.js';

/** A table with a declared key, split by how many rows a key has. */
export interface TableSource {
  /** The rows that stand alone and pass the table's filter, under the alias of its first role. */
  readonly single: { readonly from: readonly string[]; readonly where: readonly string[] };
  /**
   * A relation with one row for each other key that passes the key's filter: the key, and an array of
   * choices for each column that is read. With whole-row repairs, the arrays run in step.
   */
  readonly chase: string;
}

export function tableSource(plan: TablePlan, facts: FactsPlan, ctes: Ctes): TableSource {
  const [role] = plan.roles;
  const alias = ident(role.alias);
  const cell = (column: Column): string => `${alias}.${ident(column.name)}`;
  const table = `${rowsToChase(plan, ctes)} AS ${alias}`;
  const key = plan.key.map(cell);

  // A row with a NULL in its key equals no other, so it stands alone without being told to.
  const repeated = ctes.add(
    `${role.alias}_repeated`,
    select({
      columns: key,
      from: [table],
      where: plan.keyFilter.map(print),
      groupBy: key,
      having: ['count(*) > 1'],
    }),
    inTask(plan.table),
  );
  const sameKey = plan.key.map((column) => `repeated.${ident(column.name)} = ${cell(column)}`).join(' AND ');
  const isRepeated = `EXISTS (SELECT FROM ${repeated} AS repeated WHERE ${sameKey})`;

  const columns = plan.parts.flatMap((part) => part.columns);
  const named = (sql: (column: Column) => string): string[] =>
    columns.map((column) => as({ name: ident(column.name), sql: sql(column) }));
  const rows = { from: [table], where: [isRepeated] };
  const distinctRows = (): string =>
    select({ ...rows, distinct: true, columns: [...key, ...named((c) => boxed(c, cell(c)))] });
  const chase =
    facts.repairs === 'cells'
      ? select({ ...rows, columns: [...key, ...named((c) => choicesOf(c, cell(c)))], groupBy: key })
      : select({
          columns: [...key, ...named((c) => `array_agg(${cell(c)})`)],
          from: [`${nested(distinctRows())} AS ${alias}`],
          groupBy: key,
        });
  return {
    single: { from: [table], where: [`NOT ${isRepeated}`, ...plan.filter.map(print)] },
    chase: ctes.add(`${role.alias}_chase`, chase),
  };
}
