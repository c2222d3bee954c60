import type {
  Alias,
  BoolExprType,
  ColumnRef,
  FuncCall,
  Node,
  RangeVar,
  ResTarget,
  SelectStmt,
} from '@pgsql/types';
import type { QualifiedName } from '../../schema/schema.js';

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** The parser wraps each node in an object whose one field is the node's type, in upper camel case. */
function isNode(value: object): value is Node {
  for (const field in value) return field.charAt(0) >= 'A' && field.charAt(0) <= 'Z';
  return false;
}

/** Visits the nodes of a tree, parents first. Return false to skip a node's children. */
export function walk(tree: unknown, visit: (node: Node) => boolean | undefined | void): void {
  if (!isObject(tree) || (isNode(tree) && visit(tree) === false)) return;
  for (const child of Object.values(tree)) walk(child, visit);
}

/** What `pick` gives for the nodes of a tree, parents first. */
export function collect<T>(tree: unknown, pick: (node: Node) => readonly T[] | T | undefined): T[] {
  const picked: (readonly T[] | T)[] = [];
  walk(tree, (node) => void picked.push(pick(node) ?? []));
  return picked.flat() as T[];
}

type KindOf<Each> = Each extends unknown ? keyof Each : never;
type FieldsOf<Kind extends KindOf<Node>> = Partial<Extract<Node, Record<Kind, unknown>>[Kind]>;

/** The fields of a node of this kind, or none if it is something else. */
export const fieldsIn = <Kind extends KindOf<Node>>(node: Node | undefined, kind: Kind): FieldsOf<Kind> =>
  (node as Partial<Record<Kind, FieldsOf<Kind>>> | undefined)?.[kind] ?? {};

/** The first node that passes `test`, looking only inside those that pass `enter`. */
export function findNode(
  tree: unknown,
  test: (node: Node) => boolean,
  enter: (node: Node) => boolean = () => true,
): Node | undefined {
  let found: Node | undefined;
  walk(tree, (node) => {
    if (!found && test(node)) found = node;
    return !found && enter(node);
  });
  return found;
}

/** A copy of a tree, in which `replace` may stand something else in for a node and its children. */
export function transform<T>(tree: T, replace: (node: Node) => Node | undefined): T {
  if (!isObject(tree)) return tree;
  const replacement = isNode(tree) ? replace(tree) : undefined;
  if (replacement) return replacement as T;
  if (Array.isArray(tree)) return tree.map((item: unknown) => transform(item, replace)) as T;
  const fields = Object.entries(tree).map(([field, child]) => [field, transform(child as unknown, replace)]);
  return Object.fromEntries(fields) as T;
}

const SPELLING = /location$|list_start$|list_end$|^funcformat$|^row_format$|^equivalent$|^overload$/;

/** Equal for two trees that differ only in how they were spelled. */
export function fingerprint(tree: unknown): string {
  if (!isObject(tree)) return JSON.stringify(tree);
  if (Array.isArray(tree)) return `[${tree.map(fingerprint).join()}]`;
  const fields = (Object.entries(tree) as [string, unknown][])
    .filter(([field, value]) => value !== undefined && !SPELLING.test(field))
    .map(([field, value]) => `${field}:${fingerprint(field === 'names' ? withoutCatalog(value) : value)}`);
  return `{${fields.sort().join()}}`;
}

function withoutCatalog(typeName: unknown): string[] {
  const parts = strings(typeName as Node[]);
  return parts.length === 2 && parts[0] === 'pg_catalog' ? parts.slice(1) : parts;
}

/** Where a construct is in the statement: its own location, or else the first one inside it. */
export function locationOf(tree: unknown): number | undefined {
  if (!isObject(tree)) return undefined;
  if ('location' in tree && typeof tree.location === 'number' && tree.location >= 0) return tree.location;
  for (const child of Object.values(tree)) {
    const location = locationOf(child);
    if (location !== undefined) return location;
  }
  return undefined;
}

export function strings(nodes: readonly Node[] | undefined): string[] {
  return (nodes ?? []).map((node) => ('String' in node ? (node.String.sval ?? '') : '*'));
}

export function routineName(nodes: readonly Node[] | undefined): QualifiedName {
  const parts = strings(nodes);
  return { schema: parts.at(-2), name: parts.at(-1) ?? '' };
}

export const callName = (call: FuncCall): string => `${routineName(call.funcname).name}()`;

export function relationName(relation: RangeVar): QualifiedName {
  return { schema: relation.schemaname, name: relation.relname ?? '' };
}

/** The alias of an item of FROM, of whatever kind. */
export const aliasIn = (item: Node): Alias | undefined => (Object.values(item)[0] as { alias?: Alias }).alias;

/** What an item of FROM goes by: its alias, or else its table's name. */
export const exposedName = (item: Node): string | undefined =>
  aliasIn(item)?.aliasname ?? fieldsIn(item, 'RangeVar').relname;

export function targetsOf(select: SelectStmt): ResTarget[] {
  return (select.targetList ?? []).flatMap((node) => ('ResTarget' in node ? [node.ResTarget] : []));
}

export function selectIn(node: Node | undefined): SelectStmt | undefined {
  return node && 'SelectStmt' in node ? node.SelectStmt : undefined;
}

/** The SELECTs in a tree, at any depth. The operands of a set operation are among them, though they are no nodes. */
export function selectsIn(tree: unknown): SelectStmt[] {
  const withOperands = (select: SelectStmt | undefined): SelectStmt[] =>
    select ? [select, ...withOperands(select.larg), ...withOperands(select.rarg)] : [];
  return collect(tree, (node) => withOperands(selectIn(node)));
}

/** `*` or `t.*`. */
export function isWildcard(node: Node | undefined): node is { ColumnRef: ColumnRef } {
  return !!node && 'ColumnRef' in node && 'A_Star' in (node.ColumnRef.fields?.at(-1) ?? {});
}

/** A wildcard or `(value).*`: in a list, it stands for any number of columns. */
export function isExpanded(node: Node | undefined): boolean {
  return isWildcard(node) || 'A_Star' in (fieldsIn(node, 'A_Indirection').indirection?.at(-1) ?? {});
}

/** The name of a column reference without a qualifier. */
export function bareName(node: Node | undefined): string | undefined {
  const [first, second] = fieldsIn(node, 'ColumnRef').fields ?? [];
  return second ? undefined : fieldsIn(first, 'String').sval;
}

export const itemsOf = (node: Node | undefined): Node[] => fieldsIn(node, 'List').items ?? [];

export const connectedBy = (boolop: BoolExprType, node: Node): Node[] | undefined =>
  'BoolExpr' in node && node.BoolExpr.boolop === boolop ? node.BoolExpr.args : undefined;

export const conjunctsOf = (condition: Node | undefined): Node[] =>
  condition ? (connectedBy('AND_EXPR', condition)?.flatMap(conjunctsOf) ?? [condition]) : [];

/** The name of a built-in function or operator. Undefined if another schema is named, or a user's overload is called. */
export function builtinName(nodes: readonly Node[] | undefined): string | undefined {
  const { schema = 'pg_catalog', name } = routineName(nodes);
  return schema === 'pg_catalog' && !overloadIn(nodes) ? name : undefined;
}

/** Marks a routine's name as that of a user's overload. It prints as before. */
export function asOverloaded(nodes: readonly Node[] | undefined, strict: boolean): Node[] {
  return strings(nodes).map((sval) => ({ String: { sval, overload: { strict } } }) as Node);
}

export function overloadIn(nodes: readonly Node[] | undefined): { readonly strict: boolean } | undefined {
  return (nodes?.[0] as { String?: { overload?: { strict: boolean } } } | undefined)?.String?.overload;
}

export function integerIn(node: Node | undefined): number | undefined {
  return node && 'A_Const' in node && node.A_Const.ival ? (node.A_Const.ival.ival ?? 0) : undefined;
}

/** The text of a quoted literal. */
export const stringIn = (node: Node | undefined): string | undefined => fieldsIn(node, 'A_Const').sval?.sval;

export const isNullLiteral = (node: Node | undefined): boolean => fieldsIn(node, 'A_Const').isnull === true;

/** A quoted literal or NULL, whose type Postgres takes from the place where it stands. */
export function isUntypedLiteral(node: Node): boolean {
  return isNullLiteral(node) || ('A_Const' in node && node.A_Const.sval !== undefined);
}
