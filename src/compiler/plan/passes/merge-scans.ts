import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import { matchKey } from '../../bind/from/key-match.js';
import { inline, readsOnly, readsRange } from '../../ir/attributes.js';
import { occurrencesOf, type KeyJoin, type Occurrence } from '../../ir/block.js';
import { scan } from '../../ir/build.js';
import { asCell, cellRef } from '../../ir/cells.js';
import type { Operator, Scan } from '../../ir/operators.js';
import { allOf, onlyWhen, valueTest } from '../../parse/build.js';
import type { Planning } from './planning.js';

/** Joins of two scans that are one scan, since the second is found by its key. A star block can take that. */

export const isPlainScan = (operator: Operator): operator is Scan =>
  operator.kind === 'scan' && !operator.preserved;

/** The conditions that a scan of both can decide. */
export const decidedBy = (a: Scan, b: Scan, conditions: readonly Node[]): Node[] =>
  conditions.filter(
    (condition) => !readsRange(condition) && readsOnly(condition, [...a.outputs, ...b.outputs]),
  );

function keyJoin(
  a: Scan,
  b: Scan,
  conditions: readonly Node[],
  { references }: Planning,
): { join: Omit<KeyJoin, 'optional'>; rest: Node[] } | undefined {
  const [present, added] = [occurrencesOf(a.facts), occurrencesOf(b.facts)];
  // Two roles of a table must share its `Table`, for a repair to pick once for both.
  const clashes = ({ alias, table }: Occurrence): boolean =>
    present.some(
      (other) => other.alias === alias || (other.table.oid === table.oid && other.table !== table),
    );
  if (added.some(clashes)) return undefined;
  const all = [...inline(conditions, [...a.definitions, ...b.definitions]), ...b.facts.filter];
  const context = { occurrences: [...present, ...added], references };
  const join = matchKey(b.facts.root, all, (other) => present.includes(other), context);
  return join && { join, rest: all.filter((condition) => !join.on.includes(condition)) };
}

export function innerJoined(
  a: Scan,
  b: Scan,
  conditions: readonly Node[],
  planning: Planning,
): Scan | undefined {
  const found = keyJoin(a, b, conditions, planning);
  if (!found) return undefined;
  const joins = [...a.facts.joins, { ...found.join, optional: false }, ...b.facts.joins];
  const facts = { root: a.facts.root, joins, filter: [...a.facts.filter, ...found.rest] };
  return scan({ facts, definitions: [...a.definitions, ...b.definitions] });
}

/** The join is made on the key alone. Where its other conditions fail, the columns read as NULL. */
export function leftJoined(
  a: Scan,
  b: Scan,
  conditions: readonly Node[],
  planning: Planning,
): Scan | undefined {
  const found = b.facts.joins.length === 0 ? keyJoin(a, b, conditions, planning) : undefined;
  if (!found) return undefined;
  const { join, rest } = found;
  const matched = allOf([
    valueTest(cellRef({ occurrence: join.occurrence, column: required(join.key[0]) })),
    ...rest,
  ]);
  const masked = b.definitions.map(({ attribute, value }) => ({
    attribute,
    value: rest.length === 0 && asCell(value, [join.occurrence]) ? value : onlyWhen(matched, value),
  }));
  const facts = { ...a.facts, joins: [...a.facts.joins, { ...join, optional: true }] };
  return scan({ facts, definitions: [...a.definitions, ...masked] });
}
