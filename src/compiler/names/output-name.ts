import type { Node, ResTarget } from '@pgsql/types';
import { selectIn, strings, targetsOf } from '../parse/tree.js';

/** The name that Postgres gives an output column (FigureColname, in its parse_target.c). */
export function outputName({ name, val }: ResTarget): string {
  return name ?? suggestion(val)?.name ?? '?column?';
}

interface Suggestion {
  readonly name: string;
  /** A weak name gives way to that of a cast around it. */
  readonly weak?: true;
}

const strong = (name: string | undefined): Suggestion | undefined => (name ? { name } : undefined);

const lastName = (parts: readonly Node[] = []): string | undefined =>
  strings(parts.filter((part) => 'String' in part)).at(-1);

function suggestion(node: Node | undefined): Suggestion | undefined {
  if (!node) return undefined;
  if ('ColumnRef' in node) return strong(lastName(node.ColumnRef.fields));
  if ('FuncCall' in node) return strong(lastName(node.FuncCall.funcname));
  if ('CollateClause' in node) return suggestion(node.CollateClause.arg);
  if ('A_Indirection' in node) {
    return strong(lastName(node.A_Indirection.indirection)) ?? suggestion(node.A_Indirection.arg);
  }
  if ('TypeCast' in node) return orWeak(node.TypeCast.arg, lastName(node.TypeCast.typeName?.names) ?? '');
  if ('CaseExpr' in node) return orWeak(node.CaseExpr.defresult, 'case');
  if ('SubLink' in node) {
    const { subLinkType, subselect } = node.SubLink;
    if (subLinkType === 'EXISTS_SUBLINK') return strong('exists');
    if (subLinkType === 'ARRAY_SUBLINK') return strong('array');
    const [first] = targetsOf(selectIn(subselect) ?? {});
    return subLinkType === 'EXPR_SUBLINK' && first ? strong(outputName(first)) : undefined;
  }
  return strong(keyword(node));
}

function orWeak(inner: Node | undefined, name: string): Suggestion {
  const found = suggestion(inner);
  return found && !found.weak ? found : { name, weak: true };
}

function keyword(node: Node): string | undefined {
  const fromEnum = (value = ''): string => value.replace(/^(SVFOP|IS)_|_(N|OP)$/g, '').toLowerCase();
  if ('A_Expr' in node) return node.A_Expr.kind === 'AEXPR_NULLIF' ? 'nullif' : undefined;
  if ('MinMaxExpr' in node) return fromEnum(node.MinMaxExpr.op);
  if ('SQLValueFunction' in node) return fromEnum(node.SQLValueFunction.op);
  if ('JsonFuncExpr' in node) return fromEnum(node.JsonFuncExpr.op);
  if ('XmlExpr' in node) return fromEnum(node.XmlExpr.op);
  return KEYWORDS[Object.keys(node)[0] ?? ''];
}

const KEYWORDS: Readonly<Record<string, string>> = {
  A_ArrayExpr: 'array',
  CoalesceExpr: 'coalesce',
  GroupingFunc: 'grouping',
  JsonArrayConstructor: 'json_array',
  JsonObjectConstructor: 'json_object',
  JsonParseExpr: 'json',
  JsonScalarExpr: 'json_scalar',
  JsonSerializeExpr: 'json_serialize',
  RowExpr: 'row',
  XmlSerialize: 'xmlserialize',
};
