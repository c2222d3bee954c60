import { NO_RULES, withRules } from '../../../schema/rules.js';
import { needsChase, type Column, type Rules, type Table } from '../../../schema/schema.js';
import { Names } from '../../../sql-text/identifiers.js';
import { col, cols, keysMatch, over, sql, star, type Sql } from '../../sql/expressions.js';
import { aliased, leftJoin } from '../../sql/from.js';
import { hasValue } from '../../sql/logic.js';
import { as, namesOf, select } from '../../sql/queries.js';

/**
 * The rows from which a dependency takes its candidates, as a relation. They are those that `prefer` keeps. Under
 * `cells`, a key's majority narrows its own candidates and takes no row away. Under `fill`, a row with a gap is
 * there once for each row that may fill it.
 */
export function voters(
  dependency: Table,
  wide: Table,
  columns: readonly Column[],
  rowsOf: (table: Table, columns: readonly Column[]) => Sql,
): Sql {
  const { rules = NO_RULES, key = [] } = wide;
  const under = (changes: Partial<Rules>): Table => withRules(wide, { ...rules, ...changes });
  if (wide.repairs === 'rows') return rowsOf(wide, columns);
  const preferred = under({ majority: false, fill: false });
  if (!rules.fill || !needsChase(wide)) return rowsOf(preferred, columns);

  // All of them, since each gap multiplies a row's votes, whatever the query reads.
  const all = wide.columns.filter((column) => dependency.columns.includes(column));
  const names = new Names(namesOf([...wide.columns, ...key]));
  const gaps = all.map((column, index) => ({
    column,
    name: names.fresh('is_gap'),
    donor: `donor_${index + 1}`,
  }));
  const history = { partitionBy: cols('preferred', key) };
  const valuesOf = ({ name }: Column): Sql => over(sql`count(${col(name)})`, history);
  const kept = select({
    columns: [star(), ...gaps.map(({ column, name }) => as(sql`${valuesOf(column)} = 0`, name))],
    from: [aliased(rowsOf(preferred, all), 'preferred')],
  });
  const donors = gaps.map(({ column, name, donor }) =>
    leftJoin(
      aliased(rowsOf(under({ majority: false }), [column]), donor),
      col('kept', name),
      ...keysMatch(key, cols(donor, key), cols('kept', key)),
      hasValue(col(donor, column.name)),
    ),
  );
  return select({
    columns: gaps.map(({ column: { name }, donor }) =>
      as(sql`coalesce(${col('kept', name)}, ${col(donor, name)})`, name),
    ),
    from: [aliased(kept, 'kept'), ...donors],
  });
}
