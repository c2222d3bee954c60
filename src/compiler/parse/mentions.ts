import type { A_Expr, FuncCall, Node, TypeName } from '@pgsql/types';
import { parseSync } from 'libpg-query';
import { mergedMentions, type Mentions, type QualifiedName } from '../../schema/schema.js';
import { relationName, routineName, strings, walk } from './tree.js';

/** The names in a tree that the catalog may know. A CTE's name is among them; it does no harm. */
export function mentionsIn(tree: unknown): Mentions {
  const found: Partial<Mentions>[] = [];
  walk(tree, (node) => {
    const own = 'RangeVar' in node ? { tables: [relationName(node.RangeVar)] } : callsOf(node);
    if (own) found.push(own);
    return !('A_Const' in node);
  });
  return mergedMentions(found);
}

const EQUALS = { routines: [{ name: '=' }] };

/** What this very node may call, in any of the ways that SQL has to spell a call. */
export function callsOf(node: Node): Partial<Mentions> | undefined {
  if ('FuncCall' in node) return callsOfFunction(node.FuncCall);
  if ('A_Expr' in node) return { routines: operatorsOf(node.A_Expr) };
  if ('ColumnRef' in node) {
    const [name = '*', table] = strings(node.ColumnRef.fields).toReversed();
    return table === undefined || name === '*' ? undefined : { routines: [{ name, onRow: true }] };
  }
  if ('A_Indirection' in node) {
    const names = strings(node.A_Indirection.indirection).filter((name) => name !== '*');
    return { routines: names.map((name) => ({ name })), types: names };
  }
  if ('SubLink' in node && node.SubLink.testexpr) {
    return node.SubLink.operName ? { routines: [routineName(node.SubLink.operName)] } : EQUALS;
  }
  if ('SortBy' in node) return node.SortBy.useOp && { routines: [routineName(node.SortBy.useOp)] };
  if ('CaseExpr' in node) return node.CaseExpr.arg && EQUALS;
  if ('JoinExpr' in node) return (node.JoinExpr.usingClause ?? node.JoinExpr.isNatural) ? EQUALS : undefined;
  // A cast, a function's column list, or the RETURNING of a JSON function.
  const [fields] = Object.values(node) as { typeName?: TypeName; output?: { typeName?: TypeName } }[];
  const typeName = fields?.typeName ?? fields?.output?.typeName;
  return typeName && { types: [routineName(typeName.names).name] };
}

export function operatorsOf({ kind, name }: A_Expr): QualifiedName[] {
  if (!kind?.includes('BETWEEN')) return [routineName(name)];
  return (kind.includes('NOT') ? ['<', '>'] : ['>=', '<=']).map((symbol) => ({ name: symbol }));
}

/** The functions of Postgres and its contrib modules that take SQL or a table's name, with those arguments' places. */
const TAKES_QUERY: readonly (readonly [RegExp, number[]])[] = [
  [/^(query_to_xml(_and_xmlschema)?|ts_stat|crosstab[234])$/, [0]],
  [/^(ts_rewrite)$/, [1]],
  [/^crosstab$/, [0, 1]],
];
const TAKES_TABLE = /^(table_to_xml(_and_xmlschema)?|connectby)$/;
const READS_ANY_TABLE = /^((schema|database)_to_xml(_and_xmlschema)?|cursor_to_xml|xpath_table)$/;

function callsOfFunction({ funcname, args = [] }: FuncCall): Partial<Mentions> {
  const routine = routineName(funcname);
  // With one argument, a type's name is a cast.
  const own = { routines: [routine], types: args.length === 1 ? [routine.name] : [] };
  const read = (argument: Node | undefined, before = ''): Partial<Mentions> => {
    if (argument && 'TypeCast' in argument) return read(argument.TypeCast.arg, before);
    if (!argument || !('A_Const' in argument)) return { isDynamic: argument !== undefined };
    return mentionsInSource(before + (argument.A_Const.sval?.sval ?? ''));
  };
  if (READS_ANY_TABLE.test(routine.name)) return { ...own, isDynamic: true };
  if (TAKES_TABLE.test(routine.name)) return mergedMentions([own, read(args[0], 'TABLE ')]);
  const [, places] = TAKES_QUERY.find(([names]) => names.test(routine.name)) ?? [];
  if (!places || (routine.name === 'ts_rewrite' && args.length !== 2)) return own;
  return mergedMentions([own, ...places.map((place) => read(args[place]))]);
}

const NAME = String.raw`(?:"(?:[^"]|"")+"|[\p{L}_][\p{L}\p{N}_$]*)`;
const NAME_WITH_SCHEMA = new RegExp(String.raw`(?:(${NAME})\.)?(${NAME})(\s*\()?`, 'gu');
const FROM_CLAUSE = /\b(?:from|join|table)\b[^;]*?(?=\b(?:where|into|group|order|loop)\b|;|$)/gi;
const OPERATOR = /[-+*/<>=~!@#%^&|`?]+/g;
const STRING_OR_COMMENT = /'(?:[^']|'')*'|--.*|\/\*[^]*?\*\//g;
/** PL/pgSQL's EXECUTE, of anything but one string. */
const DYNAMIC = /(?<!\.)\bexecute\b(?!\s*''\s*(?:;|into\b|using\b|loop\b))/i;

/** The names in a function's source. Only SQL can be parsed: other languages are searched, which finds too many. */
export function mentionsInSource(source: string): Mentions {
  try {
    return mentionsIn(parseSync(source));
  } catch {
    const read = (part: string): string =>
      part.startsWith('"') ? part.slice(1, -1).replaceAll('""', '"') : part.toLowerCase();
    const namesIn = (text: string): (QualifiedName & { called: boolean })[] =>
      [...text.matchAll(NAME_WITH_SCHEMA)].map(([, schema, name = '', parenthesis]) => ({
        schema: schema && read(schema),
        name: read(name),
        called: parenthesis !== undefined,
      }));
    const names = namesIn(source);
    const code = source.replace(STRING_OR_COMMENT, (text) => (text.startsWith("'") ? "''" : ' '));
    return {
      tables: namesIn(source.match(FROM_CLAUSE)?.join(' ') ?? '').filter(({ called }) => !called),
      routines: [
        ...names.filter(({ called }) => called),
        ...names.flatMap(({ schema, name, called }) => (schema && !called ? { name, onRow: true } : [])),
        ...(source.match(OPERATOR) ?? []).map((name) => ({ name })),
      ],
      types: names.map(({ name }) => name),
      isDynamic: DYNAMIC.test(code) || names.some(({ name, called }) => called && takesSql(name)),
    };
  }
}

const takesSql = (name: string): boolean =>
  [READS_ANY_TABLE, TAKES_TABLE, ...TAKES_QUERY.map(([names]) => names)].some((names) => names.test(name));
