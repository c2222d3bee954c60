import type { Mentions, Overload, RoutineName, Schema, Table } from '../../schema/schema.js';
import { mentionsIn } from '../parse/mentions.js';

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
