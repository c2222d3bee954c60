import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import { matchKey } from '../../bind/from/key-match.js';
import { inline, readsOnly, readsRange } from '../../ir/attributes.js';
import { occurrencesOf, type Occurrence } from '../../ir/block.js';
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

/** An `optional` join is a left join, made on the key alone. Where its other conditions fail, the columns read as NULL. */
export function mergedScans(
  a: Scan,
  b: Scan,
  conditions: readonly Node[],
  optional: boolean,
  { references }: Planning,
): Scan | undefined {
  if (optional && b.facts.joins.length > 0) return undefined;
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
  if (!join) return undefined;

  const rest = all.filter((condition) => !join.on.includes(condition));
  const masked = (value: Node): Node => {
    if (!optional || (rest.length === 0 && asCell(value, [join.occurrence]))) return value;
    const isFound = valueTest(cellRef({ occurrence: join.occurrence, column: required(join.key[0]) }));
    return onlyWhen(allOf([isFound, ...rest]), value);
  };
  const own = b.definitions.map(({ attribute, value }) => ({ attribute, value: masked(value) }));
  const joins = [...a.facts.joins, { ...join, optional }, ...b.facts.joins];
  const facts = { root: a.facts.root, joins, filter: [...a.facts.filter, ...(optional ? [] : rest)] };
  return scan({ facts, definitions: [...a.definitions, ...own] });
}
