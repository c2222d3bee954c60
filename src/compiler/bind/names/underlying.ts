import { mentionsIn, type Mentions } from '../../parse/mentions.js';
import type { Schema, Table } from '../../schema.js';

/** The tables that some names lead to, through views and users' functions, and the names without a schema on the way. */
export function underlyingTables(start: Mentions, schema: Schema): { tables: Table[]; names: string[] } {
  const tables = new Set<Table>();
  const names: string[] = [];
  const reached = new Set([start]);
  for (const mentions of reached) {
    for (const name of mentions.tables) {
      if (name.schema === undefined) names.push(name.name);
      const table = schema.table(name);
      if (!table || tables.has(table)) continue;
      tables.add(table);
      reached.add(mentionsIn(table.view?.query));
    }
    for (const name of mentions.routines) schema.routine(name)?.bodies.forEach((body) => reached.add(body));
  }
  return { tables: [...tables], names };
}
