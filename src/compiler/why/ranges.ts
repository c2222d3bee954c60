import { emissionFor, type Plan } from '../compile.js';
import { emitAnswer } from '../emit/answer.js';
import { PRESENT } from '../emit/star/tally.js';
import { nested, select, type Ctes } from '../sql/layout.js';
import { required } from '../faults.js';
import { ref } from '../ir/attributes.js';
import { GROUPING_SET, GROUPS, keyName, type Aggregate } from '../ir/block.js';
import type { Block } from '../ir/operators.js';
import { rewrite } from '../ir/tree.js';
import { BIGINT } from '../ir/types.js';
import type { Hints } from '../plan/hints.js';
import { addAttribute } from '../plan/passes/planning.js';
import { literal } from '../sql/quote.js';
import { gaugeOf, type Gauge } from './gauges.js';
import { isOnCitus } from '../plan/sources.js';

export interface Question {
  readonly plan: Plan;
  readonly block: Block;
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
export function emitRanges({ plan, block, hints, wanted }: Question): Ranges & { readonly ctes: Ctes } {
  const { groups, set } = block;
  const averages = groups.aggregates.filter(({ kind }) => kind === 'avg');
  const counts = averages.map(({ argument }): Aggregate => ({ kind: 'count', name: 'facts', argument }));
  const aggregates = [...groups.aggregates, ...counts];
  const attributes = [
    ...block.aggregates,
    ...counts.map(({ name }) => addAttribute(name, true, BIGINT, plan)),
  ];
  const grouping = [...(set ? [set] : []), ...block.keys];
  const widened = {
    ...block,
    groups: { ...groups, aggregates },
    aggregates: attributes,
    outputs: [...grouping, ...attributes],
  };
  const keys = [...(set ? [GROUPING_SET] : []), ...groups.keys.map((_, index) => keyName(index))];
  const columns = [
    ...grouping.map((attribute, index) => ({ name: required(keys[index]), value: ref(attribute) })),
    ...attributes.map((attribute, index) => ({
      name: String(index + 1),
      value: ref(attribute),
      countsAsZero: true,
    })),
  ];
  const input = rewrite(plan.query.input, (operator) => (operator === block ? widened : undefined));
  const query = { ...plan.query, input, columns };
  const emission = emissionFor({ ...plan, query }, true, hints);
  const { ctes } = emission;
  const { cells, present, clauses } = emitAnswer(query, 'both', emission);
  const shown = cells.flatMap((cell, index) => {
    const name = columns[index]?.name;
    return cell.kind === 'value'
      ? `${cell.sql} AS ${name}`
      : [`${cell.glb} AS glb_${name}`, `${cell.lub} AS lub_${name}`];
  });
  shown.push(`${required(present)} AS ${PRESENT.name}`);
  const relation = select({
    columns: [
      `row_number() OVER (${keys.length > 0 ? `ORDER BY ${keys.join(', ')}` : ''}) AS group_number`,
      '*',
    ],
    from: [`${nested(select({ ...clauses, columns: shown }))} AS ${GROUPS}`],
    where: [...wanted].map(
      ([index, value]) => `${keyName(index)} ${value === null ? 'IS NULL' : `= ${literal(value)}`}`,
    ),
  });
  const gauges = groups.aggregates.map((aggregate, index) =>
    gaugeOf({
      kind: aggregate.kind,
      type: plan.types.ofAttribute(required(attributes[index])),
      name: `tally_${index + 1}`,
      argument: `argument_${index + 1}`,
      isOnCitus: isOnCitus(groups.facts),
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
    ctes,
  };
}
