import type { RangeFunction, SelectStmt } from '@pgsql/types';
import { refusal } from '../../faults.js';
import { ref } from '../../ir/attributes.js';
import { plainOf } from '../../ir/build.js';
import { callIn, scalarSubquery } from '../../ir/expressions.js';
import { ascending } from '../../ir/tree.js';
import { outputsOf } from '../../names/outline.js';
import { outputName } from '../../names/output-name.js';
import { EMPTY_SCOPE, isComplete, type Scope } from '../../names/scope.js';
import { columnRef, nameList, parseExpression } from '../../parse/build.js';
import {
  builtinName,
  isUntypedLiteral,
  itemsOf,
  locationOf,
  routineName,
  strings,
  targetsOf,
} from '../../parse/tree.js';
import type { Schema } from '../../../schema/schema.js';
import { selectFrom } from '../clauses.js';
import { bindOpaque } from '../expressions/opaque.js';
import type { Binder, BoundSelect } from './binder.js';

/** A query that reads no table with a declared key is a plain table, whatever is in it. */
export function bindPlain(
  select: SelectStmt,
  outer: Scope | undefined,
  binder: Binder,
  { names = namesOf(select, binder), isSorted = !!select.sortClause } = {},
): BoundSelect {
  const bound = bindOpaque(select, outer ?? EMPTY_SCOPE, binder.newContext());
  const colnames = nameList(...names.map((_, index) => `column${index}`));
  const columns = names.map((name, index) => {
    const alone = selectFrom([columnRef('plain', `column${index}`)], bound, { aliasname: 'plain', colnames });
    return binder.attributes.add(name, false, scalarSubquery(alone));
  });
  // Its rows are numbered if it sorts them, for a window or a LIMIT above to keep that order.
  const place = isSorted ? [binder.attributes.add('place', false)] : [];
  const targets = targetsOf(select);
  return {
    input: plainOf(isSorted ? numbered(bound) : bound, [...columns, ...place]),
    ordering: place[0] && { partition: [], order: [ascending(ref(place[0]))], ties: [] },
    columns: columns.map((attribute, index) => {
      // A union around it decides the type of a literal.
      const written = targets.length === columns.length ? targets[index]?.val : undefined;
      return { name: attribute.name, value: written && isUntypedLiteral(written) ? written : ref(attribute) };
    }),
  };
}

const numbered = (select: SelectStmt): SelectStmt =>
  selectFrom(['*', 'row_number() OVER ()'].map(parseExpression), select, { aliasname: 'sorted' });

function namesOf(select: SelectStmt, { references }: Binder): readonly string[] {
  const outputs = outputsOf(select, references);
  if (isComplete(outputs)) return outputs.map(({ name }) => name);
  throw refusal('* over a function in FROM', locationOf(select), 'Name the columns.');
}

/** The name and the columns of a function in FROM, and whether its rows all differ. */
export function columnsOfFunction(
  { alias, functions = [], coldeflist, ordinality }: RangeFunction,
  schema: Schema,
): { name: string; columns: string[]; isSet: boolean } {
  const [val] = itemsOf(functions[0]);
  const name = alias?.aliasname ?? outputName({ val });
  const { funcname, args = [] } = callIn(val);
  const builtin = builtinName(funcname) ?? '';
  const given = strings(alias?.colnames);
  const defined = coldeflist?.flatMap((node) => ('ColumnDef' in node ? (node.ColumnDef.colname ?? '') : []));
  const isUnknown = functions.length > 1 || schema.routine(routineName(funcname))?.custom;
  if (isUnknown && !defined && given.length === 0)
    throw refusal(`the columns of "${name}"`, locationOf(val), 'Name them, as in AS t (a, b).');

  let own = defined ?? [name];
  if (/^jsonb?_each(_text)?$/.test(builtin)) own = ['key', 'value'];
  if (/^jsonb?_array_elements(_text)?$/.test(builtin)) own = ['value'];
  if (builtin === 'unnest' && args.length > 1) own = args.map(() => 'unnest');
  const all = [...own, ...(ordinality ? ['ordinality'] : [])];
  return {
    name,
    columns: [...given, ...all.slice(given.length)],
    isSet: builtin === 'generate_series' && !isUnknown,
  };
}
