import type { ColumnRef, FuncCall, Node, SelectStmt } from '@pgsql/types';
import { Names } from '../../names.js';
import { hasValue, nameList, onlyWhen, selectAllFrom } from '../../parse/build.js';
import { builtinName, strings } from '../../parse/tree.js';
import {
  findColumn,
  findTable,
  isWildcard,
  tablesNamedBy,
  type Scope,
  type ScopeTable,
} from '../names/scope.js';

/** These read a row's names and values, and not its type. */
const TO_JSON = /^(row_to_json|to_jsonb?|jsonb?_agg|jsonb?_build_(object|array)|jsonb?_object_agg)$/;

/**
 * An argument that is a whole row, in terms of its columns. Nothing if it is none, or if the function needs more.
 *
 *   json_agg(t)  →  json_agg((SELECT r FROM (SELECT t.a, t.b) r))
 */
export function bindWholeRow(argument: Node, call: FuncCall, scope: Scope): Node | undefined {
  const name = builtinName(call.funcname) ?? '';
  const isCount = name === 'count' && !call.agg_distinct;
  if (!('ColumnRef' in argument) || !(isCount || TO_JSON.test(name))) return undefined;
  const table = tableMeantBy(argument.ColumnRef, scope);
  const witness = table?.witness?.();
  if (!table || !witness || isCount) return witness;

  const columns = table.columns.filter(({ hidden }) => !hidden);
  const aliasname = new Names(columns.map((column) => column.name)).fresh('whole_row');
  const row: SelectStmt = {
    ...selectAllFrom(argument),
    targetList: columns.map((column) => ({ ResTarget: { name: column.name, val: column.value() } })),
    fromClause: undefined,
  };
  const record: SelectStmt = {
    ...selectAllFrom({ RangeSubselect: { subquery: { SelectStmt: row }, alias: { aliasname } } }),
    targetList: [{ ResTarget: { val: { ColumnRef: { fields: nameList(aliasname) } } } }],
  };
  const value: Node = { SubLink: { subLinkType: 'EXPR_SUBLINK', subselect: { SelectStmt: record } } };
  return 'A_Const' in witness ? value : onlyWhen(hasValue(witness), value);
}

function tableMeantBy(reference: ColumnRef, scope: Scope): ScopeTable | undefined {
  if (isWildcard({ ColumnRef: reference })) return findTable(reference, scope);
  const names = strings(reference.fields);
  if (names.length > 1 || findColumn(reference, scope)) return undefined;
  const [table, other] = tablesNamedBy({ fields: nameList(...names, '*') }, scope);
  return other ? undefined : table;
}
