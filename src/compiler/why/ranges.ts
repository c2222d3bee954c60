import { required } from '../../errors.js';
import { emissionFor, type Plan } from '../compile.js';
import { emitAnswer } from '../emit/answer.js';
import { PRESENT } from '../emit/star/tally.js';
import { ref } from '../ir/attributes.js';
import { GROUPING_SET, GROUPS, keyName, type BlockAggregate } from '../ir/block.js';
import type { Block } from '../ir/operators.js';
import { rewrite } from '../ir/tree.js';
import { BIGINT } from '../ir/types.js';
import type { Hints } from '../plan/hints.js';
import { addAttribute } from '../plan/passes/planning.js';
import { isOnCitus } from '../plan/sources.js';
import { col, over, quoted, sql, star, type Sql } from '../sql/expressions.js';
import { aliased } from '../sql/from.js';
import { as, select, type Ctes } from '../sql/queries.js';
import { gaugeOf, type Gauge } from './gauges.js';

export interface Question {
  readonly plan: Plan;
  readonly block: Block;
  readonly hints: Hints | undefined;
  /** The value that a grouping column must have, by its position. */
  readonly wanted: ReadonlyMap<number, string | null>;
}

export interface Ranges {
  /** The query's `possible` answer: `group_number`, the grouping columns, `present`, and the bounds. */
  readonly relation: Sql;
  readonly bounds: readonly string[];
  /** One for each aggregate. */
  readonly gauges: readonly Gauge[];
}

export const hasWanted = (column: Sql, value: string | null): Sql =>
  value === null ? sql`${column} IS NULL` : sql`${column} = ${quoted(value)}`;

/** The compiler's own answer says which groups HAVING and LIMIT keep, and how wide each range really is. */
export function emitRanges({ plan, block, hints, wanted }: Question): Ranges & { readonly ctes: Ctes } {
  const { groups, set } = block;
  // An average's swing depends on the fewest facts that it may have, so the block also counts those.
  const averages = groups.aggregates.filter(({ kind }) => kind === 'avg');
  const counts = averages.map(({ argument }): BlockAggregate => ({ kind: 'count', name: 'facts', argument }));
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
  const emission = emissionFor({ ...plan, query }, 'possible', hints);
  const { ctes } = emission;
  const { cells, present, clauses } = emitAnswer(query, 'both', emission);
  const shown = cells.flatMap((cell, index) => {
    const { name } = required(columns[index]);
    if (cell.kind === 'value') return as(cell.sql, name);
    return [as(cell.glb, `glb_${name}`), as(cell.lub, `lub_${name}`)];
  });
  shown.push(as(required(present), PRESENT.name));
  const number = over(sql`row_number()`, { orderBy: keys.map((key) => col(key)) });
  const relation = select({
    columns: [as(number, 'group_number'), star()],
    from: [aliased(select({ ...clauses, columns: shown }), GROUPS)],
    where: [...wanted].map(([index, value]) => hasWanted(col(keyName(index)), value)),
  });
  const gauges = groups.aggregates.map((aggregate, index) =>
    gaugeOf({
      kind: aggregate.kind,
      type: plan.types.ofAttribute(required(attributes[index])),
      name: `tally_${index + 1}`,
      argument: col(`argument_${index + 1}`),
      isOnCitus: isOnCitus(groups.facts),
      glb: col(`glb_${index + 1}`),
      lub: col(`lub_${index + 1}`),
      fewest: col(`glb_${groups.aggregates.length + averages.indexOf(aggregate) + 1}`),
    }),
  );
  const bounds = aggregates.flatMap((_, index) => [`glb_${index + 1}`, `lub_${index + 1}`]);
  const answer = ctes.add('answer', 'The ranges to be explained.', relation, 'MATERIALIZED');
  return { relation: answer, bounds, gauges, ctes };
}
