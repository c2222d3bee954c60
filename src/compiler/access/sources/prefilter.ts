import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import type { Occurrence } from '../../ir/block.js';
import { sidesOfEquality } from '../../ir/expressions.js';
import { canFail } from '../../ir/fallible.js';
import type { ValueType } from '../../ir/types.js';
import { builtinName, findNode, strings, transform } from '../../parse/tree.js';
import type { Prefilter, Test } from '../../plan/prefilter.js';
import { cast, NULL, sql, type Sql } from '../../sql/expressions.js';
import { embedded, toSql } from '../../sql/from-parse-tree.js';
import { aliased, type FromItem } from '../../sql/from.js';
import { and, TRUE } from '../../sql/logic.js';
import { printQuery } from '../../sql/print.js';
import { exists, select } from '../../sql/queries.js';
import { cleanedRows } from '../rules/rows.js';
import { fitsInArray, expectFewToPass } from '../steering.js';

/** Prefilters read the raw tables, so the planner has the statistics that it has for the plain query. */

export const plainTable = ({ table, only }: Occurrence): Sql => cleanedRows(table, { only });

export const rawRows = (occurrence: Occurrence): FromItem =>
  aliased(plainTable(occurrence), occurrence.alias);

export function conditionsOf(tests: readonly Test[], show: (node: Node) => Sql = toSql): Sql[] {
  return tests.flatMap((test) => {
    if (test.kind === 'conjuncts') return test.conjuncts.map(show);
    const where = [...test.join.on.map(show), ...conditionsOf(test.prefilter.tests, show)];
    return exists(rawRows(test.prefilter.occurrence), ...where);
  });
}

/** A query of whose plan the number of rows tells how many pass a prefilter. */
export function plannerQuestion({ occurrence, tests }: Prefilter, parameters: readonly ValueType[]): string {
  const unknownValue = (node: Node): Node | undefined => {
    if (!('ParamRef' in node)) return undefined;
    const type = required(parameters[required(node.ParamRef.number) - 1]).sql;
    return embedded(cast(select({ columns: [cast(NULL, type)] }), type));
  };
  // The planner can judge an equality without its value. It would take any range for a narrow one.
  const isJudged = (conjunct: Node): boolean =>
    !findNode(conjunct, (node) => 'ParamRef' in node) ||
    ('A_Expr' in conjunct && builtinName(conjunct.A_Expr.name) === '=');
  const where = conditionsOf(tests, (each) => (isJudged(each) ? toSql(transform(each, unknownValue)) : TRUE));
  return printQuery(select({ columns: [], from: [rawRows(occurrence)], where }));
}

/**
 * A test as a condition on one row, which may stand anywhere in an expression and never fails. What cannot be put so
 * is left out. `show` gives the SQL of an expression over the row.
 */
export function withoutJoin(test: Test, roles: readonly Occurrence[], show: (node: Node) => Sql): Sql {
  if (test.kind === 'conjuncts')
    return and(...test.conjuncts.filter((each) => !canFail(each, roles)).map(show));
  const { occurrence, tests } = test.prefilter;
  const [[input], [key, other], [on]] = [test.join.inputs, test.join.key, test.join.on];
  // The key as the join compares it, which may be through a cast, and by an operator of another schema.
  const [compared] = (on && sidesOfEquality(on).find(([, side]) => side === input)) ?? [];
  const isBare = on && 'A_Expr' in on && strings(on.A_Expr.name).length === 1;
  if (!input || !compared || !isBare || other || key?.type.isArray || !fitsInArray(occurrence.table.bytes))
    return TRUE;
  // Postgres hashes a subquery that it takes for small. Any other it would rescan for each row.
  const passing = select({
    columns: [toSql(compared)],
    from: [rawRows(occurrence)],
    where: [...conditionsOf(tests), expectFewToPass(sql`num_nulls(${toSql(compared)}) = 0`)],
  });
  return sql`${show(input)} IN ${passing}`;
}
