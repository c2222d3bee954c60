import type { Node } from '@pgsql/types';
import { outputName } from '../names/output-name.js';
import { canFail } from '../ir/fallible.js';
import { collect, conjunctsOf, fieldsIn, findNode, selectsIn, strings, transform } from '../parse/tree.js';
import { nullValue } from '../parse/build.js';
import { withViews, type Choice } from './plan.js';

/**
 * The names of the columns on which a condition may fail, as `10 / qty > 1` does. Postgres would test it on a
 * table's rows before it drops those that are not chosen. Any column of such a name is taken to be meant.
 */
export function fallibleNames(choice: Choice): Set<string> {
  const queries = withViews(choice).map(({ query }) => ({ SelectStmt: query }));
  const conditions = [
    ...collect(queries, (node) => conjunctsOf(fieldsIn(node, 'JoinExpr').quals)),
    ...selectsIn(queries).flatMap(({ whereClause }) => conjunctsOf(whereClause)),
  ];
  const outputs = collect(queries, (node) =>
    'ResTarget' in node && !choice.query.targetList?.includes(node) ? node.ResTarget : undefined,
  );
  // A condition on a subquery's output is one on what that output is computed from.
  const scalars = outputs.filter(({ val }) => !findNode(val, (node) => choice.classifier.isAggregate(node)));
  const tested = new Set(namesIn(conditions));
  const fallible = new Set(namesIn(conditions.filter(mayFail)));
  for (let size = -1; size < tested.size + fallible.size;) {
    size = tested.size + fallible.size;
    for (const output of scalars.filter((output) => tested.has(outputName(output)))) {
      const isFallible = fallible.has(outputName(output)) || (!!output.val && mayFail(output.val));
      for (const name of namesIn(output.val)) {
        tested.add(name);
        if (isFallible) fallible.add(name);
      }
    }
  }
  return fallible;
}

/** A subquery's own conditions are looked at by themselves. */
const withoutSubqueries = <T>(tree: T): T =>
  transform(tree, (node) => ('SubLink' in node ? (node.SubLink.testexpr ?? nullValue) : undefined));

const mayFail = (expression: Node): boolean =>
  canFail(withoutSubqueries(expression), [], (node) => 'ColumnRef' in node);

const namesIn = (tree: unknown): string[] =>
  collect(withoutSubqueries(tree), (node) => strings(fieldsIn(node, 'ColumnRef').fields).at(-1));
