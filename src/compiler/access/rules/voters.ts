import { Names } from '../../names.js';
import { NO_RULES, withRules, type Rules } from '../../rules.js';
import { needsChase, type Column, type Table } from '../../schema.js';
import { columnsOf, ident, keysEqual } from '../../sql/quote.js';
import { nested, select } from '../../sql/layout.js';

/**
 * The rows from which a dependency takes its candidates, as a FROM item. They are those that `prefer` keeps. Under
 * `cells`, a key's majority narrows its own candidates and takes no row away. Under `fill`, a row with a gap is
 * there once for each row that may fill it.
 */
export function voters(
  dependency: Table,
  wide: Table,
  columns: readonly Column[],
  rowsOf: (table: Table, columns: readonly Column[]) => string,
): string {
  const { rules = NO_RULES, key = [] } = wide;
  const under = (changes: Partial<Rules>): Table => withRules(wide, { ...rules, ...changes });
  if (wide.repairs === 'rows') return rowsOf(wide, columns);
  const preferred = under({ majority: false, fill: false });
  if (!rules.fill || !needsChase(wide)) return rowsOf(preferred, columns);

  // All of them, since each gap multiplies a row's votes, whatever the query reads.
  const all = wide.columns.filter((column) => dependency.columns.includes(column));
  const names = new Names([...wide.columns, ...key].map(({ name }) => name));
  const gaps = all.map((column, index) => ({
    column,
    name: names.fresh('is_gap'),
    donor: `donor_${index + 1}`,
  }));
  const history = `PARTITION BY ${columnsOf('preferred', key).join(', ')}`;
  const kept = select({
    columns: [
      '*',
      ...gaps.map(({ column, name }) => `count(${ident(column.name)}) OVER (${history}) = 0 AS ${name}`),
    ],
    from: [`${rowsOf(preferred, all)} AS preferred`],
  });
  const donors = gaps.map(({ column, name, donor }) => {
    const on = [
      `kept.${name}`,
      ...keysEqual(key, columnsOf(donor, key), columnsOf('kept', key)),
      `${donor}.${ident(column.name)} IS DISTINCT FROM NULL`,
    ];
    return `LEFT JOIN ${rowsOf(under({ majority: false }), [column])} AS ${donor} ON ${on.join(' AND ')}`;
  });
  return nested(
    select({
      columns: gaps.map(
        ({ column: { name }, donor }) =>
          `coalesce(kept.${ident(name)}, ${donor}.${ident(name)}) AS ${ident(name)}`,
      ),
      from: [`${nested(kept)} AS kept`, ...donors],
    }),
  );
}
