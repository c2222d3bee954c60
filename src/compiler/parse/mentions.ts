import type { Node } from '@pgsql/types';
import { parseSync } from 'libpg-query';
import type { QualifiedName } from '../schema.js';
import { relationName, routineName, strings, walk } from './tree.js';

export interface Mentions {
  readonly tables: readonly QualifiedName[];
  /** Functions and operators. */
  readonly routines: readonly QualifiedName[];
}

/** The names in a tree that the catalog may know. A CTE's name is among them; it does no harm. */
export function mentionsIn(tree: unknown): Mentions {
  const tables: QualifiedName[] = [];
  const routines: QualifiedName[] = [];
  walk(tree, (node) => {
    if ('RangeVar' in node) tables.push(relationName(node.RangeVar));
    else if ('FuncCall' in node) routines.push(routineName(node.FuncCall.funcname));
    else if ('A_Expr' in node) routines.push(routineName(node.A_Expr.name));
    const name = attributeName(node);
    if (name !== undefined) routines.push({ name });
  });
  return { tables, routines };
}

const ROW_AGGREGATES = /^(count|min|max|any_value|(array|jsonb?)_agg(_strict)?)$/;

/** The name in `table.name` or `(value).name`, where it could be that of an aggregate. */
export function attributeName(node: Node): string | undefined {
  if ('A_Indirection' in node)
    return strings(node.A_Indirection.indirection).findLast((name) => name !== '*');
  const [name, table] = 'ColumnRef' in node ? strings(node.ColumnRef.fields).toReversed() : [];
  return table !== undefined && ROW_AGGREGATES.test(name ?? '') ? name : undefined;
}

const NAME = String.raw`(?:"(?:[^"]|"")+"|[\p{L}_][\p{L}\p{N}_$]*)`;
const NAME_WITH_SCHEMA = new RegExp(String.raw`(?:(${NAME})\.)?(${NAME})(\s*\()?`, 'gu');
const FROM_CLAUSE = /\b(?:from|join|table)\b[^;]*?(?=\b(?:where|into|group|order|loop)\b|;|$)/gi;

/** The names in a function's source. Only SQL can be parsed: other languages are searched, which finds too many. */
export function mentionsInSource(source: string): Mentions {
  try {
    return mentionsIn(parseSync(source));
  } catch {
    const read = (part: string): string =>
      part.startsWith('"') ? part.slice(1, -1).replaceAll('""', '"') : part.toLowerCase();
    const namesIn = (text: string, called: boolean): QualifiedName[] =>
      [...text.matchAll(NAME_WITH_SCHEMA)]
        .filter((match) => (match[3] !== undefined) === called)
        .map(([, schema, name = '']) => ({ schema: schema && read(schema), name: read(name) }));
    return {
      tables: namesIn(source.match(FROM_CLAUSE)?.join(' ') ?? '', false),
      routines: namesIn(source, true),
    };
  }
}
