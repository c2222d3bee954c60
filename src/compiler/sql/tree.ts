/**
 * The SQL that we write, as a tree. Nodes are interned: two that are built alike are the same object, so `===`, Set and
 * Map compare them. Names are plain here, and quoted by the printer.
 */
export type Sql = Expression | Query;

export type Expression = Interned<
  | { kind: 'column'; table: string | undefined; name: string }
  | { kind: 'star'; table: string | undefined }
  | { kind: 'cte'; name: string }
  /** `text` has its schema. */
  | { kind: 'table'; name: string; text: string }
  /** `texts` stand around the `parts`, and name no column. */
  | { kind: 'raw'; texts: readonly string[]; parts: Parts; strength: Strength; calls: readonly string[] }
  | { kind: 'and' | 'or' | 'not' | 'list'; parts: Parts }
  /** Conditions and results in turn, and perhaps a last result for ELSE. */
  | { kind: 'case'; parts: Parts }
  | { kind: 'remark'; text: string; parts: readonly [Sql] }
>;

export type Query = Interned<
  | ({ kind: 'select' } & Clauses)
  | { kind: 'union'; keepsCopies: boolean; branches: readonly Query[] }
  | { kind: 'values'; rows: readonly Parts[] }
  | { kind: 'with'; ctes: readonly Cte[]; body: Query }
  /** A query that we were given as text. It reads nothing of ours. */
  | { kind: 'written'; text: string }
>;

type Parts = readonly Sql[];

/** `size` is about the length of the node's text. */
type Interned<Fields> = Readonly<Fields> & { readonly id: number; readonly size: number };

export interface Clauses {
  readonly distinct: true | Parts | undefined;
  readonly columns: readonly { readonly sql: Sql; readonly name: string | undefined }[];
  readonly from: readonly FromItem[];
  readonly where: Parts;
  readonly groupBy: Parts;
  readonly having: Parts;
  readonly orderBy: Parts;
  readonly limit: Sql | undefined;
  readonly withTies: boolean;
  readonly offset: Sql | undefined;
}

export interface FromItem {
  /** Undefined for the first item. */
  readonly join?: 'JOIN' | 'LEFT JOIN' | 'FULL JOIN' | 'CROSS JOIN';
  readonly isLateral?: boolean;
  /** A table, a CTE, a query or a call. */
  readonly source: Sql;
  readonly alias?: string;
  /** Names for its columns by their places, perhaps with types. */
  readonly columns?: Parts;
  readonly on?: Parts;
}

export interface Cte {
  readonly name: string;
  readonly body: Query;
  readonly comment?: string;
  readonly mode?: 'MATERIALIZED' | 'NOT MATERIALIZED' | undefined;
  /** The columns of a CTE that reads itself. */
  readonly recursive?: readonly string[];
  /** It stays though nothing reads it. */
  readonly isKept?: boolean;
}

/** How tightly an expression binds. One that binds no more tightly than an operator beside it gets parentheses. */
export enum Strength {
  Nothing,
  Or,
  And,
  Not,
  Comparison,
  OtherOperator,
  Sum,
  Product,
  Atom,
}

export const isQuery = (node: Sql): node is Query => QUERIES.includes(node.kind);

const QUERIES = ['select', 'union', 'values', 'with', 'written'];

type Fields<Node> = Node extends Sql ? Omit<Node, 'id' | 'size'> : never;

// Held weakly, since a proxy runs for months.
const known = new Map<string, WeakRef<Sql>>();
const forget = new FinalizationRegistry<string>((key) => known.get(key)?.deref() ?? known.delete(key));
let lastId = 0;

export function intern<Node extends Sql>(fields: Fields<Node>): Node {
  let size = 2;
  const key = JSON.stringify(fields, (field, value: unknown) => {
    if (typeof value === 'string' && field !== 'kind') size += value.length;
    if (typeof value !== 'object' || !value || !('id' in value)) return value;
    size += (value as Sql).size;
    return value.id;
  });
  let node = known.get(key)?.deref();
  if (!node) {
    node = { ...fields, id: ++lastId, size };
    known.set(key, new WeakRef(node));
    forget.register(node, key);
  }
  return node as Node;
}
