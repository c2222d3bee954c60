import type { Steady } from '../../plan/steady.js';
import type { Column } from '../../../schema/schema.js';
import { sql, type Sql } from '../../sql/expressions.js';
import { and, not } from '../../sql/logic.js';
import { aliased } from '../../sql/from.js';
import { selectAll } from '../../sql/queries.js';
import { expectMostToPass } from '../steering.js';
import { PlannedRows, type CandidateEnds, type TableSource } from './chased.js';

/** Whether a key is steady. `hasOne` says that a column has a single choice. Never NULL. */
export function isSteady(
  { fixed, twoValued, multilinear }: Steady,
  { size, last }: CandidateEnds,
  hasOne = (column: Column): Sql => sql`${size(column)} = 1`,
): Sql {
  const pairs = twoValued.map((columns) => {
    const sizes = columns.map((column) => sql`least(${size(column)}, 3)`);
    return sql`${sizes.reduce((left, right) => sql`${left} + ${right}`)} <= ${columns.length + 1}`;
  });
  // NaN sorts last, and so hides the greatest number.
  const numbers = multilinear
    .filter(({ type }) => type.base === 'numeric')
    .map((column) => sql`${last(column)} IS DISTINCT FROM 'NaN'`);
  return and(...fixed.map(hasOne), ...pairs, ...numbers);
}

/** Takes the steady keys out of a chase. */
export function splitChase(source: TableSource, rows: PlannedRows, steady: Steady | undefined): TableSource {
  if (!steady) return source;
  const chase = aliased(source.chase, rows.alias);
  const size = (column: Column): Sql => sql`cardinality(${rows.cell(column)})`;
  const ends: CandidateEnds = {
    size,
    first: (column) => sql`${rows.cell(column)}[1]`,
    last: (column) => sql`${rows.cell(column)}[${size(column)}]`,
  };
  const test = isSteady(steady, ends);
  return {
    ...source,
    chase: selectAll(chase, expectMostToPass(not(test))),
    steady: { ...ends, from: [chase], where: [expectMostToPass(test)] },
  };
}
