import { required } from '../../faults.js';
import { readsRange } from '../../ir/attributes.js';
import { isPartial } from '../../ir/fallible.js';
import type { Domain, Filter, Lateral, Project } from '../../ir/operators.js';
import { INPUT } from '../../names.js';
import type { Emission } from '../emission.js';
import { nested, select } from '../../sql/layout.js';
import { when } from '../../sql/logic.js';
import { Expressions } from './expressions.js';
import { plainItem } from './leaves.js';
import { hullOfRows } from './merge.js';
import {
  identityOf,
  only,
  onlySureIf,
  rangeOf,
  read,
  store,
  withCells,
  type Cell,
  type Relation,
  type Rows,
} from './relation.js';

/** The operators that look at one row at a time. */

export function emitProject(
  { definitions, outputs }: Project,
  input: Relation,
  emission: Emission,
): Relation {
  const expressions = new Expressions(read(input), emission);
  const cells = definitions.map((definition) =>
    expressions.cell(definition, emission.types.ofAttribute(definition.attribute)),
  );
  return store(
    'computed',
    'The same rows, with computed columns.',
    only(withCells(expressions.rows, ...cells), outputs),
    emission,
  );
}

/** A row is kept if it may pass, and stays certain if it must. */
export function emitFilter({ conditions, outputs }: Filter, input: Relation, emission: Emission): Relation {
  const expressions = new Expressions(read(input), emission);
  const isExact = emission.isChosen || !readsRange(conditions);
  const { may, must } = isExact ? { may: '', must: 'true' } : expressions.truth(conditions);
  const rows: Rows = {
    ...onlySureIf(expressions.rows, must),
    // Postgres would move a condition below the join that drops the rows on which it fails.
    from: conditions.some((condition) => isPartial(condition, emission))
      ? [`(SELECT * FROM ${input.name} OFFSET 0) AS ${INPUT}`, ...expressions.evaluator.steps.joins]
      : expressions.rows.from,
    where: isExact ? conditions.map((condition) => expressions.sql(condition)) : [may],
    // The filter may be what keeps a later step from failing.
    tail: ['OFFSET 0'],
    isReal: input.isReal && isExact,
  };
  return store(
    'kept',
    'The rows that may pass the filter. One stays certain only if it must.',
    only(rows, outputs),
    emission,
  );
}

export function emitDomain({ outputs }: Domain, input: Relation, emission: Emission): Relation {
  const { from, cells } = only(read(input), outputs);
  const keys = cells.flatMap((cell) => (cell.attribute.isRange ? [] : rangeOf(cell).lo));
  const hulls = cells.map((cell): Cell => {
    const { attribute, type } = cell;
    return attribute.isRange ? { attribute, type, range: hullOfRows(rangeOf(cell), type, false) } : cell;
  });
  const once = keys.length < cells.length ? { groupBy: [...new Set(keys)] } : { distinct: true as const };
  return store(
    'outer_values',
    'The values for which the subquery is evaluated.',
    { from, cells: hulls, ...once, certain: 'true' },
    emission,
  );
}

/** The n-th rows that a fact's alternatives get are alternatives too. In a series, those of equal value are. */
export function emitLateral(lateral: Lateral, input: Relation, emission: Emission): Relation {
  const { plain, conditions, optional, outputs } = lateral;
  const rows = read(input);
  const { item, cells } = plainItem(plain, (query) => new Expressions(rows, emission).sql(query), emission);
  const on = conditions.map((condition) =>
    new Expressions(withCells(rows, ...cells), emission).sql(condition),
  );
  const [first] = cells;
  const place = plain.isSet && first && !first.range ? first.sql : 'row_number() OVER ()';
  const found = select({ columns: ['plain.*', `${place} AS place`], from: [item], where: on });
  const { alternatives } = rows;
  const joined: Rows = {
    ...withCells(rows, ...cells),
    from: [
      ...required(rows.from),
      `${optional ? 'LEFT ' : ''}JOIN LATERAL ${nested(found)} AS plain ON true`,
    ],
    alternatives: alternatives && {
      ...alternatives,
      identity: when(
        `${alternatives.identity} IS NOT NULL`,
        identityOf(alternatives.identity, "coalesce(plain.place::text, '1')"),
      ),
    },
    present: undefined,
  };
  return store(
    'expanded',
    'Each row, with the rows that a function or a subquery gives for it.',
    only(joined, outputs),
    emission,
  );
}
