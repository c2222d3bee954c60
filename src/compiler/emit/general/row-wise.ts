import { INPUT } from '../../ir/attributes.js';
import { canRejectInput } from '../../ir/fallible.js';
import type { Domain, Filter, Lateral, Project } from '../../ir/operators.js';
import { over, sql, star, ZERO } from '../../sql/expressions.js';
import { aliased, innerJoin, lateral, leftJoin } from '../../sql/from.js';
import { TRUE } from '../../sql/logic.js';
import { as, select } from '../../sql/queries.js';
import { reidentified } from './alternatives.js';
import { Expressions } from './expressions.js';
import { plainItem } from './leaves.js';
import { hullOfRows } from './merge.js';
import { asRange, type CteRows, type RowCell } from './rows.js';

/** The operators that look at one row at a time. */

export function emitProject({ definitions, outputs }: Project, input: CteRows): CteRows {
  const expressions = new Expressions(input);
  const cells = definitions.map((definition) =>
    expressions.cell(definition, input.emission.types.ofAttribute(definition.attribute)),
  );
  const rows = expressions.rows.addCells(...cells);
  return rows.keep(outputs).toCte('computed', 'The same rows, with computed columns.');
}

/** A row is kept if it may pass, and stays certain if it must. */
export function emitFilter({ conditions, outputs }: Filter, input: CteRows): CteRows {
  const { emission } = input;
  // Postgres would move a condition below the join that drops the rows on which it fails. OFFSET 0 stops that.
  const fenced = aliased(select({ columns: [star()], from: [input.source], offset: ZERO }), INPUT);
  const canFail = conditions.some((condition) => canRejectInput(condition, emission));
  const expressions = new Expressions(canFail ? input.with({ from: [fenced] }) : input);
  const isExact = expressions.isExact(conditions);
  const truth = isExact ? undefined : expressions.truth(conditions);
  const rows = expressions.rows.certainOnlyIf(truth?.must ?? TRUE).with({
    where: truth ? [truth.may] : conditions.map((condition) => expressions.sql(condition)),
    // The filter may be what keeps a later step from failing.
    clauses: { offset: ZERO },
    isReal: input.isReal && isExact,
  });
  return rows
    .keep(outputs)
    .toCte('kept', 'The rows that may pass the filter. One stays certain only if it must.');
}

export function emitDomain({ outputs }: Domain, input: CteRows): CteRows {
  const groupBy = outputs.flatMap((attribute) => (attribute.isRange ? [] : input.range(attribute).lo));
  const cells = input.keep(outputs).cells.map((cell): RowCell => {
    const { attribute, type } = cell;
    return attribute.isRange ? { attribute, type, range: hullOfRows(asRange(cell), type, false) } : cell;
  });
  const rows = input.select(
    groupBy.length < cells.length ? { cells, groupBy } : { cells, clauses: { distinct: true } },
  );
  return rows.toCte('outer_values', 'The values for which the subquery is evaluated.');
}

/**
 * Each row becomes several, as in unnest(tags). If two rows are alternatives, so are the first rows that they become,
 * and the second. If those are all different, as in a series, they are matched by value rather than by place.
 */
export function emitLateral({ plain, conditions, optional, outputs }: Lateral, input: CteRows): CteRows {
  const { item, cells } = plainItem(plain, (query) => new Expressions(input).sql(query), input.emission);
  const rows = input.addCells(...cells);
  const where = conditions.map((condition) => new Expressions(rows).sql(condition));
  const [first] = cells;
  const place = plain.isSet && first && !first.range ? first.sql : over(sql`row_number()`);
  const found = select({ columns: [star('plain'), as(place, 'place')], from: [item], where });
  const ownPlace = sql`coalesce(plain.place::text, '1')`;
  const alternatives = reidentified(input.alternatives, (identity) => [identity, ownPlace]);
  return rows
    .join((optional ? leftJoin : innerJoin)(lateral(aliased(found, 'plain'))))
    .with({ alternatives, present: undefined })
    .keep(outputs)
    .toCte('expanded', 'Each row, with the rows that a function or a subquery gives for it.');
}
