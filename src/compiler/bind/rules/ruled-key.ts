import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import { NO_RULES } from '../../../schema/rules.js';
import { needsChase, type Dimension, type Period, type Table } from '../../../schema/schema.js';
import { ident } from '../../../sql-text/quote.js';
import { refusal, type Fault } from '../../faults.js';
import type { KeyJoin, Occurrence } from '../../ir/block.js';
import { asCell, cellRef } from '../../ir/cells.js';
import { failIf, isNotNull, isNull, sidesOfEquality } from '../../ir/expressions.js';
import { allOf, anyOf, operator } from '../../parse/build.js';
import { print } from '../../parse/print.js';
import { integerIn } from '../../parse/tree.js';
import { qualified } from '../../rules/expressions.js';
import type { Tables } from '../context.js';
import { matchStretch, textIn } from './as-of.js';
import { implies } from './implication.js';

type Pins = Pick<KeyJoin, 'key' | 'inputs' | 'on'>;

/**
 * Under `where` and `period`, several prepared keys share a declared one. This finds what else a join must say
 * to reach just one, and gives what to add to the join. Undefined if its conditions do not say it.
 *
 *   ON c.id = o.customer AND c.is_current  →  ON c.id = o.customer AND c.key_holds  WHERE c.is_current
 */
export function pinRestOfKey(
  occurrence: Occurrence,
  conditions: readonly Node[],
  isAvailable: (other: Occurrence) => boolean,
  context: Tables,
): Pins | undefined {
  const { where, period } = (needsChase(occurrence.table) && occurrence.table.rules) || NO_RULES;
  if (where && !implies(allOf(conditions), qualified(where, occurrence.alias), occurrence)) return undefined;
  const on = where ? [keyHolds(occurrence)] : [];
  if (!period) return { key: [], inputs: [], on };

  const stretch = matchStretch(conditions, isAvailable, { occurrence, period, context });
  if (!stretch) return where ? undefined : pinFarEnd(occurrence, period, conditions);
  const { instant } = stretch;
  const key = instant ? [required(occurrence.table.key?.at(-1))] : [];
  return { key, inputs: instant ? [instant] : [], on: [...on, ...stretch.on] };
}

const keyHolds = (occurrence: Occurrence): Node =>
  cellRef({
    occurrence,
    column: required(occurrence.table.key?.find(({ added }) => added?.kind === 'holds')),
  });

const isFar = (node: Node | undefined): boolean =>
  /^(infinity$|(2099|2[1-9]\d\d|[3-9]\d{3})-)/i.test(textIn(node) ?? '') ||
  (integerIn(node) ?? 0) >= 20991231;

/**
 * `valid_to = '9999-12-31'` is the current row too, since one stretch at most ends there. A row that also
 * starts there would match beside it, so that must fail.
 */
function pinFarEnd(occurrence: Occurrence, { to }: Period, conditions: readonly Node[]): Pins | undefined {
  const current = conditions.find((condition) =>
    sidesOfEquality(condition).some(
      ([end, value]) => asCell(end, [occurrence])?.column === to && isFar(value),
    ),
  );
  if (!current) return undefined;
  const isEmpty = allOf([current, isNull(keyHolds(occurrence))]);
  const message = `starchase cannot join to a row of ${occurrence.table.name} with an empty period that ends at `;
  const guard = failIf(isEmpty, message, cellRef({ occurrence, column: to }));
  return { key: [], inputs: [], on: [current, guard] };
}

/** What a join to this table must say beside its key, for a message. */
export function restOfKey({ rules }: Table): string {
  const { where, period } = rules ?? NO_RULES;
  const [from, to] = period ? [ident(period.from.name), ident(period.to.name)] : [];
  const asOf = `day >= ${from} AND (day ${period?.inclusive ? '<=' : '<'} ${to} OR ${to} IS NULL)`;
  const partial = where ? ` Its key holds only where ${print(where)}, so add that condition.` : '';
  const history = ` It has a history, so pick one instant, as in ${asOf}, or the current row, by ${to} IS NULL.`;
  return period ? partial + history : partial;
}

/** The same for a star, which takes the rows among which the key holds, and of a history the one at `instant`. */
export function restOfStarJoin({ role }: Dimension, occurrence: Occurrence, instant: Node | undefined): Pins {
  const { table, location } = occurrence;
  const { where, period } = table.rules ?? NO_RULES;
  const on = where ? [keyHolds(occurrence)] : [];
  if (!period) return { key: [], inputs: [], on };
  if (!instant) throw starWithoutInstant(role, location);
  const from = cellRef({ occurrence, column: period.from });
  const to = cellRef({ occurrence, column: period.to });
  const inPeriod = [
    isNotNull(instant),
    anyOf([operator('<=', from, instant), isNull(from)]),
    anyOf([operator(period.inclusive ? '<=' : '<', instant, to), isNull(to)]),
  ];
  return { key: [required(table.key?.at(-1))], inputs: [instant], on: [...on, ...inPeriod] };
}

export const starWithoutInstant = (role: string, location?: number): Fault =>
  refusal(
    `a star whose dimension "${role}" has a history, since it does not say which version a fact refers to`,
    location,
    `End that dimension's "via" with the fact's date, as in via: [customer_id, ordered_on].`,
  );
