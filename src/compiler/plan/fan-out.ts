import type { Node } from '@pgsql/types';
import { attributesIn, inline, readsOnly } from '../ir/attributes.js';
import { asCell } from '../ir/cells.js';
import { asEquality } from '../ir/expressions.js';
import { isUniqueOn } from '../ir/keys.js';
import type { Operator } from '../ir/operators.js';
import { inputsOf, makesPairs, testsExistence } from '../ir/tree.js';
import { maskIn } from '../parse/build.js';
import { fingerprint } from '../parse/tree.js';

/**
 * A join that is on a key of neither side repeats rows in every repair, so no range shows it.
 *
 *   SELECT count(*) FROM event e JOIN contact c ON c.email = e.recipient
 */
export function notesOnJoins(operator: Operator, isCounted = false): string[] {
  const counts = countsRows(operator) ?? isCounted;
  const isExistence = operator.kind === 'join' && testsExistence(operator);
  const below = inputsOf(operator).flatMap((input, side) =>
    notesOnJoins(input, counts && !(isExistence && side > 0)),
  );
  if (!counts || operator.kind !== 'join' || !makesPairs(operator)) return below;

  const compared = equated(operator.conditions);
  const ofSide = (side: Operator): Node[] => compared.filter((value) => readsOnly(value, side.outputs));
  const sides = [operator.left, operator.right].map((side) => repeatedTable(side, ofSide(side)));
  if (compared.length === 0 || sides.includes(undefined)) return below;
  return [
    ...below,
    `the join of "${sides[0]}" and "${sides[1]}" is on a key of neither side, so a row counts once for each row that it matches`,
  ];
}

/** Whether it matters to an operator how often a row comes. Undefined if that is up to the one above. */
function countsRows(operator: Operator): boolean | undefined {
  if (operator.kind === 'distinct' || operator.kind === 'domain') return false;
  if (operator.kind === 'window') return true;
  if (operator.kind !== 'aggregate') return undefined;
  return operator.aggregations.some(
    ({ kind, isDistinct }) => !isDistinct && !/^(min|max|bool_|any|members)/.test(kind),
  );
}

/** The table behind some rows, if they have a key and these values do not hold it. */
function repeatedTable(rows: Operator, values: readonly Node[]): string | undefined {
  if (rows.kind === 'filter' || rows.kind === 'window') return repeatedTable(rows.input, values);
  if (rows.kind === 'project') return repeatedTable(rows.input, inline(values, rows.definitions));
  if (rows.kind === 'join') return repeatedTable(rows.left, values);
  if (rows.kind === 'block') {
    const { facts, keys } = rows.groups;
    const fixed = equated(facts.filter).map(fingerprint);
    const constant = rows.keys.filter((_, index) => fixed.includes(fingerprint(keys[index])));
    return isUniqueOn(rows, [...attributesIn(values), ...constant]) ? undefined : facts.root.table.name;
  }
  if (rows.kind !== 'scan') return undefined;

  const { root, filter } = rows.facts;
  const held = [...inline(values, rows.definitions), ...equated(filter)]
    .flatMap((value) => asCell(withoutCasts(value), [root]) ?? [])
    .map(({ column }) => column.name);
  const { name, declaredKey, unique } = root.table;
  const keys = [...(declaredKey ? [declaredKey.map((column) => column.name)] : []), ...unique];
  const isHeld = keys.some((key) => key.every((column) => held.includes(column)));
  return keys.length > 0 && !isHeld ? name : undefined;
}

const withoutCasts = (value: Node | undefined): Node | undefined =>
  value && 'TypeCast' in value ? withoutCasts(value.TypeCast.arg) : (maskIn(value)?.value ?? value);

/** The sides of the equalities. Those of a filter may give the rest of a key. */
const equated = (conditions: readonly Node[]): Node[] =>
  conditions.flatMap((condition) => asEquality(condition)?.sides ?? []);
