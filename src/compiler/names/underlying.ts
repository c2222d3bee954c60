import type { SelectStmt } from '@pgsql/types';
import type { Mentions, Overload, RoutineName, Schema, Table } from '../../schema/schema.js';
import { mentionsIn } from '../parse/mentions.js';
import { strings, walk } from '../parse/tree.js';

export interface Underlying {
  readonly tables: Table[];
  /** The names without a schema on the way, which may mean other tables under another search_path. */
  readonly names: string[];
  /** Something on the way runs SQL that is put together at run time. */
  readonly isDynamic: boolean;
}

/** The tables that some names lead to, through views, policies, and the code of users' functions and types. */
export function underlyingTables(start: Partial<Mentions>, schema: Schema): Underlying {
  const tables = new Set<Table>();
  const names: string[] = [];
  const reached = new Set([start]);
  for (const { tables: tableNames = [], routines = [], types = [] } of reached) {
    for (const name of tableNames) {
      if (name.schema === undefined) names.push(name.name);
      const table = schema.table(name);
      if (!table || tables.has(table)) continue;
      tables.add(table);
      reached.add(mentionsIn(table.view?.query));
      for (const { mentions } of schema.implicitCalls(table)) reached.add(mentions);
    }
    for (const { mentions } of routines.flatMap((name) => overloadsOf(name, schema))) reached.add(mentions);
    for (const { mentions } of types.flatMap((name) => schema.implicitCalls(name))) reached.add(mentions);
  }
  return { tables: [...tables], names, isDynamic: [...reached].some(({ isDynamic }) => isDynamic) };
}

/** The overloads by users that a name may call. */
export function overloadsOf(name: RoutineName, schema: Schema): readonly Overload[] {
  const overloads = schema.routine(name)?.overloads ?? [];
  // A row is of a composite type, or of a pseudo-type such as record.
  return name.onRow
    ? overloads.filter(({ parameters }) => /[CP]/.test(parameters[0]?.category ?? ''))
    : overloads;
}

/** Whether a query, or a view under it, may read a column of some name. It errs on the side of yes. */
export function columnsMentioned(query: SelectStmt, schema: Schema): (name: string) => boolean {
  const queries = [
    query,
    ...underlyingTables(mentionsIn(query), schema).tables.map(({ view }) => view?.query),
  ];
  const links = schema.stars.flatMap(({ dimensions }) =>
    dimensions.flatMap(({ via, asOf }) => [...via, ...(asOf ? [asOf] : [])]),
  );
  const names = new Set(links.map(({ name }) => name));
  const relations = new Set<string | undefined>();
  const references: (string | undefined)[] = [];
  let readsUnnamed = false;
  walk(queries, (node) => {
    if ('String' in node) names.add(node.String.sval ?? '');
    if ('ColumnRef' in node) references.push(strings(node.ColumnRef.fields).at(-1));
    if ('RangeVar' in node) relations.add(node.RangeVar.relname);
    const alias = 'RangeVar' in node ? node.RangeVar.alias : 'JoinExpr' in node && node.JoinExpr.alias;
    if (alias) relations.add(alias.aliasname);
    readsUnnamed ||=
      'A_Star' in node || ('JoinExpr' in node && !!node.JoinExpr.isNatural) || (!!alias && !!alias.colnames);
  });
  // A relation's name may stand for its whole row.
  readsUnnamed ||= references.some((name) => relations.has(name));
  return (name) => readsUnnamed || names.has(name);
}
