import { Names } from '../../../sql-text/identifiers.js';
import type { Column } from '../../../schema/schema.js';
import { col } from '../../sql/expressions.js';
import { aliased } from '../../sql/from.js';
import { as, select, type Ctes, type Named, type Query } from '../../sql/queries.js';
import type { SharedScan } from './chosen.js';
import { piecesOfSingleFacts, placedFacts, type PieceInput, type Subtotals } from './pieces.js';

interface SubtotalInput extends PieceInput {
  /** See `planEager`. */
  readonly eager: readonly Column[] | undefined;
  /** The arguments of count(DISTINCT), each of which groups the facts once more. */
  readonly distinct: readonly Named[];
  readonly shared: SharedScan | undefined;
}

/**
 * The facts with one row, added up more finely than the pieces. That pays where it can be done before the joins, and
 * where it spares a second reader its own scan. Elsewhere this is undefined.
 */
export function emitSubtotals(
  { eager, distinct, shared, ...own }: SubtotalInput,
  ctes: Ctes,
): Subtotals | undefined {
  // Citus would take what is read twice off its workers.
  const isWanted = eager ?? shared ?? (distinct.length > 0 && own.worlds.plan.isLargeAndLocal);
  if (!isWanted) return undefined;
  const input = {
    ...own,
    worlds: shared?.worlds ?? own.worlds,
    grouping: { ...own.grouping, columns: [...own.grouping.columns, ...distinct] },
    values: own.values.filter(({ name }) => !distinct.some((value) => value.name === name)),
  };
  const rows = eager ? addedUpFirst(input, eager, ctes) : piecesOfSingleFacts(input, ctes);
  const comment = 'The facts that have one row, added up for each option of their dimensions.';
  const from = [ctes.add('subtotals', comment, rows)];
  return { from, where: shared ? [shared.isOwn] : [], isFiner: !!eager || distinct.length > 0 };
}

/** Groups the facts by the `columns` that the joins and the grouping read, and joins those totals in their place. */
function addedUpFirst(input: PieceInput, columns: readonly Column[], ctes: Ctes): Query {
  const { worlds, values, tallies } = input;
  const { alias, table } = worlds.plan.root;
  const names = new Names(table.columns.map(({ name }) => name));
  const taken = new Names(values.map(({ name }) => name));
  const cells = columns.map(({ name }) => ({ own: name, name: taken.fresh(name) }));
  const totals = tallies.map((tally) => ({ ...tally, alias: names.fresh(tally.name) }));
  const facts = select({
    columns: [...cells.map(({ own, name }) => as(col(alias, own), name)), ...values],
    from: [aliased(worlds.singleFacts(), alias)],
  });
  const added = ctes.add(
    `${alias}_totals`,
    'The facts that have one row, added up before they meet their dimensions.',
    select({
      columns: [
        ...cells.map(({ own, name }) => as(col(name), own)),
        ...totals.map(({ ofFacts, alias }) => as(ofFacts, alias)),
      ],
      from: [aliased(facts, 'facts')],
      groupBy: cells.map(({ name }) => col('facts', name)),
    }),
  );
  const carried = totals.map((tally) => as(col(alias, tally.alias), tally.name));
  return placedFacts(input, worlds.joined(added), carried);
}
