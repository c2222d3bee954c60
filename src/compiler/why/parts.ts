import { needsChase } from '../../schema/schema.js';
import type { Plan } from '../compile.js';
import { attributesOf } from '../ir/attributes.js';
import { occurrencesOf } from '../ir/block.js';
import type { Block, Scan } from '../ir/operators.js';
import { operatorsIn, soleBlock } from '../ir/tree.js';
import { BIGINT } from '../ir/types.js';
import { integer, typeCast } from '../parse/build.js';
import { addAttribute } from '../plan/passes/planning.js';

/** A block whose conflicts can be weighed, and a plan that returns the groups of it that count. */
export interface WhyPart {
  readonly plan: Plan;
  readonly block: Block;
  /** `whole` if the query only filters this block and computes with it; `rows` if the block stands for a scan. */
  readonly kind: 'whole' | 'groups' | 'rows';
}

/**
 * The places where conflicts enter a query. All that is above them is a function of what they hand on, so a
 * conflict that moves none of them cannot move the answer. Empty for a standard query.
 */
export function partsOf(plan: Plan): WhyPart[] {
  const whole = soleBlock(plan.query.input);
  if (whole) return [{ plan, block: whole, kind: 'whole' }];
  const leaves = operatorsIn(plan.query.input);
  if (leaves.some(({ kind }) => kind === 'standard')) return [];
  return leaves.flatMap((leaf): WhyPart[] => {
    if (leaf.kind !== 'block' && leaf.kind !== 'scan') return [];
    const block = leaf.kind === 'block' ? leaf : counted(leaf, plan);
    const query = { input: block, columns: [], ordering: { partition: [], order: [], ties: [] } };
    return [{ plan: { ...plan, query }, block, kind: leaf.kind === 'block' ? 'groups' : 'rows' }];
  });
}

export const canConflict = ({ block }: WhyPart): boolean =>
  occurrencesOf(block.groups.facts).some(({ table }) => needsChase(table));

/**
 * A scan as a block that counts each of its distinct rows.
 *
 *   SELECT city, amount FROM …  →  SELECT city, amount, count(*) FROM … GROUP BY city, amount
 */
function counted({ facts, preserved, definitions }: Scan, plan: Plan): Block {
  const keys = definitions.map(({ attribute, value }) =>
    plan.types.ofAttribute(attribute).isUnordered
      ? {
          attribute: addAttribute(attribute.name, false, { name: 'text', sql: 'text' }, plan),
          value: typeCast(value, 'text'),
        }
      : { attribute, value },
  );
  const count = addAttribute(`${facts.root.alias}_rows`, true, BIGINT, plan);
  return {
    kind: 'block',
    groups: {
      ...{ facts, nullExtension: preserved, sets: undefined },
      keys: keys.map(({ value }) => value),
      keyNames: keys.map(({ attribute }) => attribute.name),
      aggregates: [{ kind: 'count', name: count.name, argument: integer(1) }],
    },
    keys: attributesOf(keys),
    aggregates: [count],
    set: undefined,
    outputs: [...attributesOf(keys), count],
  };
}
