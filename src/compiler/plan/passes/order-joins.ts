import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import { readsAny, readsOnly, readsRange } from '../../ir/attributes.js';
import { filter, join } from '../../ir/build.js';
import { asEquality } from '../../ir/expressions.js';
import type { Operator } from '../../ir/operators.js';
import { partition } from '../../lists.js';
import { uniqueSide } from './find-unique-sides.js';
import { decidedBy, isPlainScan, mergedScans } from './merge-scans.js';
import type { Planning } from './planning.js';

/**
 * Joins some inputs on conditions that each read several of them. Scans are merged where they can be. Postgres
 * cannot reorder what is left, so each next input is one that an equality connects, if there is any.
 */
export function orderJoins(
  unordered: readonly Operator[],
  on: readonly Node[],
  planning: Planning,
): Operator {
  let conditions = [...on];
  const size = (input: Operator): number => (input.kind === 'scan' ? input.facts.root.table.rows : -1);
  let inputs = unordered.toSorted((a, b) => size(b) - size(a));

  const mergeOnce = (): boolean =>
    inputs.filter(isPlainScan).some((a, _, scans) =>
      scans.some((b) => {
        const own = decidedBy(a, b, conditions);
        const merged = a !== b && mergedScans(a, b, own, false, planning);
        if (!merged) return false;
        inputs = inputs.filter((input) => input !== b).map((input) => (input === a ? merged : input));
        conditions = conditions.filter((condition) => !own.includes(condition));
        return true;
      }),
    );
  while (mergeOnce());

  let joined = required(inputs.shift());
  while (inputs.length > 0) {
    const candidates = inputs.map((input) => {
      const offered = [...joined.outputs, ...input.outputs];
      const [own, rest] = partition(conditions, (condition) => readsOnly(condition, offered));
      const result = join('inner', joined, input, own);
      const connects = own.filter((condition) => readsAny(condition, input.outputs));
      const equalities = connects.filter((condition) => asEquality(condition) && !readsRange(condition));
      const merit =
        uniqueSide(result, planning) === 'right' ? 100 : equalities.length * 2 + Math.sign(connects.length);
      return { input, rest, result, merit };
    });
    const best = required(candidates.toSorted((a, b) => b.merit - a.merit)[0]);
    joined = best.result;
    inputs = inputs.filter((input) => input !== best.input);
    conditions = best.rest;
  }
  return filter(joined, conditions);
}
