import { aggregateIndex, aggregateRef, GROUPING_SET, GROUPS, keyName, keyRef } from '../ir/block.js';
import type { Aggregate, Answer, Groups } from '../ir/block.js';
import { emitAnswer } from '../emit/answer.js';
import { nested, select, type Ctes } from '../emit/layout.js';
import { PRESENT } from '../emit/block/tally.js';
import { columnRef } from '../parse/build.js';
import { print } from '../parse/print.js';
import type { Hints } from '../plan/hints.js';
import type { TypeOf } from '../plan/types.js';
import { literal } from '../sql.js';
import type { Repairs } from '../../config/types.js';
import { gaugeOf, type Gauge } from './gauges.js';

export interface Question {
  readonly answer: Answer;
  readonly groups: Groups;
  readonly typeOf: TypeOf;
  readonly repairs: Repairs;
  readonly hints: Hints | undefined;
  /** The value that a grouping column must have, by its position. */
  readonly wanted: ReadonlyMap<number, string | null>;
}

export interface Ranges {
  /** The query's `possible` answer: `group_number`, the grouping columns, `present`, and the bounds. */
  readonly relation: string;
  readonly bounds: readonly string[];
  /** One for each aggregate. */
  readonly gauges: readonly Gauge[];
}

/** The compiler's own answer says which groups HAVING and LIMIT keep, and how wide each range really is. */
export function emitRanges({ answer, groups, typeOf, repairs, hints, wanted }: Question, ctes: Ctes): Ranges {
  const averages = groups.aggregates.filter(({ kind }) => kind === 'avg');
  const counts = averages.map(({ argument }): Aggregate => ({ kind: 'count', argument }));
  const aggregates = [...groups.aggregates, ...counts];
  const keys = [...(groups.sets ? [GROUPING_SET] : []), ...groups.keys.map((_, index) => keyName(index))];
  const columns = [
    ...[...keys, PRESENT.name].map((name) => ({ name, value: columnRef(GROUPS, name) })),
    ...aggregates.map((_, index) => ({ name: String(index + 1), value: aggregateRef(index) })),
  ];
  const withCounts: TypeOf = (node) =>
    (aggregateIndex(node) ?? 0) < groups.aggregates.length || counts.length === 0
      ? typeOf(node)
      : { name: 'int8', sql: 'bigint' };
  const { cells, clauses } = emitAnswer(
    { ...answer, source: { ...groups, aggregates }, columns },
    { answers: 'possible', bounds: 'both', repairs, typesOf: () => withCounts, ctes, hints },
  );
  const shown = cells.flatMap((cell, index) => {
    const name = columns[index]?.name;
    return cell.kind === 'value'
      ? `${cell.sql} AS ${name}`
      : [`${cell.glb} AS glb_${name}`, `${cell.lub} AS lub_${name}`];
  });
  const relation = select({
    columns: [
      `row_number() OVER (${keys.length > 0 ? `ORDER BY ${keys.join(', ')}` : ''}) AS group_number`,
      '*',
    ],
    from: [`${nested(select({ ...clauses, columns: shown }))} AS ${GROUPS}`],
    where: [...wanted].map(
      ([index, value]) => `${print(keyRef(index))} ${value === null ? 'IS NULL' : `= ${literal(value)}`}`,
    ),
  });
  const gauges = groups.aggregates.map((aggregate, index) =>
    gaugeOf({
      kind: aggregate.kind,
      type: typeOf(aggregateRef(index)),
      name: `tally_${index + 1}`,
      argument: `argument_${index + 1}`,
      glb: `glb_${index + 1}`,
      lub: `lub_${index + 1}`,
      fewest: `glb_${groups.aggregates.length + averages.indexOf(aggregate) + 1}`,
    }),
  );
  const bounds = aggregates.flatMap((_, index) => [`glb_${index + 1}`, `lub_${index + 1}`]);
  return {
    relation: ctes.add('answer', 'The ranges to be explained.', relation, 'MATERIALIZED'),
    bounds,
    gauges,
  };
}
