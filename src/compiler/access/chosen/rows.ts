import { dimensionOf, NO_RULES } from '../../../schema/rules.js';
import { needsChase, type Column, type Dependency, type Table } from '../../../schema/schema.js';
import { columnsInRule } from '../../rules/expressions.js';
import { col, cols, sql, type Sql } from '../../sql/expressions.js';
import { aliased, lateral, leftJoin } from '../../sql/from.js';
import { when } from '../../sql/logic.js';
import { as, select, type Query } from '../../sql/queries.js';
import { TableRows } from '../table-rows.js';
import { choose, withDeclaredKey } from './choice.js';
import { groupedKeys, oneRowForEachKey, type Method } from './forms.js';

/** The columns that the choice may read, whatever a query does. */
export function columnsBehindChoice(table: Table): readonly Column[] {
  const { clean, where, prefer, period, dependencies } = table.rules ?? NO_RULES;
  if (table.repairs === 'rows') return table.columns;
  return [
    ...(table.declaredKey ?? []),
    ...columnsInRule(table, [[...clean.values()], where, prefer]),
    ...(period ? [period.from, period.to] : []),
    ...dependencies.flatMap(({ key }) => key),
  ];
}

/** A table's chosen rows, as a SELECT of the columns in `read` and perhaps some more, in the table's order. */
export function chosenRows(table: Table, read: readonly Column[], only: boolean, method: Method): Query {
  const needed = new Set(read);
  const dependencies = (table.rules?.dependencies ?? []).toReversed().filter(({ key, columns }) => {
    const isNeeded = columns.some((column) => needed.has(column));
    if (isNeeded) for (const column of key) needed.add(column);
    return isNeeded;
  });
  const source = new TableRows(table, 'raw', withDeclaredKey(table, [...needed]), only);
  const rows = needsChase(table)
    ? oneRowForEachKey(source, method)
    : select({ columns: cols(source.alias, source.columns), from: [source.item] });
  return dependencies.reduceRight(
    (wide, dependency) => withDependency(wide, source, dependency, method),
    rows,
  );
}

/** Gives each row the values that are chosen for its value of the dependency's key. With a NULL there it keeps its own. */
function withDependency(wide: Query, source: TableRows, dependency: Dependency, { form }: Method): Query {
  const { alias, columns } = source;
  const table = dimensionOf(source.table, dependency);
  const dimension = source.as(alias, withDeclaredKey(table, columns), table);
  const sameKeyAs = (other: string): Sql[] => dimension.as('wide').sameKeyAs(other);
  const hasKey = sql`num_nulls(${cols('wide', dependency.key)}) = 0`;
  const cells = columns.map((column) => {
    const [own, chosen] = [col('wide', column.name), col('dimension', column.name)];
    return dependency.columns.includes(column) ? as(when(hasKey, chosen, own), column.name) : own;
  });
  const join =
    form === 'probed'
      ? leftJoin(lateral(aliased(choose(dimension.as('other'), ...sameKeyAs('other')), 'dimension')))
      : leftJoin(aliased(groupedKeys(dimension), 'dimension'), ...sameKeyAs('dimension'));
  return select({ columns: cells, from: [aliased(wide, 'wide'), join] });
}
