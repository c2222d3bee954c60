import { INPUT, readsRange } from '../../ir/attributes.js';
import { canRejectInput } from '../../ir/fallible.js';
import type { Domain, Filter, Lateral, Project } from '../../ir/operators.js';
import { over, sql, star, ZERO } from '../../sql/expressions.js';
import { aliased, innerJoin, lateral, leftJoin } from '../../sql/from.js';
import { TRUE } from '../../sql/logic.js';
import { as, select } from '../../sql/queries.js';
import type { Emission } from '../emission.js';
import { Expressions } from './expressions.js';
import { plainItem } from './leaves.js';
import { hullOfRows } from './merge.js';
import {
  asRange,
  certainOnlyIf,
  fromCte,
  keepOnly,
  reidentified,
  toCte,
  withCells,
  withJoins,
  type CteRows,
  type RowCell,
  type SelectRows,
} from './relation.js';

/** The operators that look at one row at a time. */

export function emitProject({ definitions, outputs }: Project, input: CteRows, emission: Emission): CteRows {
  const expressions = new Expressions(fromCte(input), emission);
  const cells = definitions.map((definition) =>
    expressions.cell(definition, emission.types.ofAttribute(definition.attribute)),
  );
  return toCte(
    'computed',
    'The same rows, with computed columns.',
    keepOnly(withCells(expressions.rows, ...cells), outputs),
    emission,
  );
}

/** A row is kept if it may pass, and stays certain if it must. */
export function emitFilter({ conditions, outputs }: Filter, input: CteRows, emission: Emission): CteRows {
  const expressions = new Expressions(fromCte(input), emission);
  const isExact = emission.isChosen || !readsRange(conditions);
  const truth = isExact ? undefined : expressions.truth(conditions);
  const fenced = select({ columns: [star()], from: [input.source], offset: ZERO });
  const rows: SelectRows = {
    ...certainOnlyIf(expressions.rows, truth?.must ?? TRUE),
    // Postgres would move a condition below the join that drops the rows on which it fails.
    from: conditions.some((condition) => canRejectInput(condition, emission))
      ? [aliased(fenced, INPUT), ...expressions.evaluator.steps.joins]
      : expressions.rows.from,
    where: truth ? [truth.may] : conditions.map((condition) => expressions.sql(condition)),
    // The filter may be what keeps a later step from failing.
    offset: ZERO,
    isReal: input.isReal && isExact,
  };
  return toCte(
    'kept',
    'The rows that may pass the filter. One stays certain only if it must.',
    keepOnly(rows, outputs),
    emission,
  );
}

export function emitDomain({ outputs }: Domain, input: CteRows, emission: Emission): CteRows {
  const { from, cells } = keepOnly(fromCte(input), outputs);
  const keys = cells.flatMap((cell) => (cell.attribute.isRange ? [] : asRange(cell).lo));
  const hulls = cells.map((cell): RowCell => {
    const { attribute, type } = cell;
    return attribute.isRange ? { attribute, type, range: hullOfRows(asRange(cell), type, false) } : cell;
  });
  const once = keys.length < cells.length ? { groupBy: [...new Set(keys)] } : { distinct: true as const };
  return toCte(
    'outer_values',
    'The values for which the subquery is evaluated.',
    { from, cells: hulls, ...once, certain: TRUE },
    emission,
  );
}

/** The n-th rows that a fact's alternatives get are alternatives too. In a series, those of equal value are. */
export function emitLateral(operator: Lateral, input: CteRows, emission: Emission): CteRows {
  const { plain, conditions, optional, outputs } = operator;
  const rows = fromCte(input);
  const { item, cells } = plainItem(plain, (query) => new Expressions(rows, emission).sql(query), emission);
  const on = conditions.map((condition) =>
    new Expressions(withCells(rows, ...cells), emission).sql(condition),
  );
  const [first] = cells;
  const place = plain.isSet && first && !first.range ? first.sql : over(sql`row_number()`);
  const found = select({ columns: [star('plain'), as(place, 'place')], from: [item], where: on });
  const join = optional ? leftJoin : innerJoin;
  const joined: SelectRows = {
    ...withJoins(withCells(rows, ...cells), join(lateral(aliased(found, 'plain')))),
    alternatives: reidentified(rows, (identity) => [identity, sql`coalesce(plain.place::text, '1')`]),
    present: undefined,
  };
  return toCte(
    'expanded',
    'Each row, with the rows that a function or a subquery gives for it.',
    keepOnly(joined, outputs),
    emission,
  );
}
