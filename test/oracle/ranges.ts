import type { Answer } from './repairs.js';
import { type Range, rangeOf, type Value, valuesOf } from './values.js';
import type { Cell } from './warehouse.js';

export type Answers = 'consistent' | 'possible';

/** A statement's answers in all repairs, by group: the outputs in each repair that has the group. */
export function byGroup(listed: { fields: Answer['fields']; repairs: Cell[][][] }, groupWidth: number) {
  const groups = new Map<string, Value[][]>();
  for (const row of listed.repairs.flat()) {
    const values = valuesOf(row, listed.fields);
    const group = JSON.stringify(values.slice(0, groupWidth));
    if (!groups.has(group)) groups.set(group, []);
    groups.get(group)!.push(values.slice(groupWidth));
  }
  return groups;
}

/**
 * The right range of one output, from its values in the repairs that have its group.
 * `additive` is for a bare sum or count, which a `possible` answer counts as 0 where it has no value.
 */
export function trueRange(values: Value[], repairCount: number, answers: Answers, additive: boolean): Range {
  const always = values.length === repairCount && !values.includes(null);
  if (always) return rangeOf(values);
  if (answers === 'consistent') return null;
  return rangeOf(additive ? [...values, 0] : values);
}
