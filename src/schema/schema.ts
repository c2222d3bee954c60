import type { Node, SelectStmt } from '@pgsql/types';
import type { Repairs } from '../config/types.js';

/** What the compiler knows of the database: the catalog's facts, joined with the configuration. */
export interface Schema {
  readonly repairs: Repairs;
  /** Every table with a declared key or rules that exists here. */
  readonly keyed: readonly Table[];
  readonly stars: readonly Star[];
  /** Declarations that name no table here, as notes for the user. */
  readonly missing: readonly string[];
  /** standard_conforming_strings, which the parser takes to be on. */
  readonly standardStrings: boolean;
  /** The session's time zone once crossed the date line, so that two dates begin at the same instant. */
  readonly zoneSkippedADay: boolean;
  /** The rewrite is run at once, and not kept. */
  readonly isForOneRun?: boolean;
  table(name: QualifiedName): Table | undefined;
  routine(name: QualifiedName): Routine | undefined;
  /** The code that reading a table may run, or a cast to the type of this name. */
  implicitCalls(of: Table | string): readonly ImplicitCall[];
  /**
   * Whether the types of some expressions, which read no columns, pass a test. While they are unknown the answer
   * may be a hopeful `true`: the caller then asks Postgres, and binds again if that was wrong.
   */
  assume<T>(expressions: readonly Node[], test: (types: readonly ExpressionType[]) => T): T | boolean;
}

export interface ExpressionType {
  readonly oid: number;
  /** Of the type under a domain, or else of the type itself. */
  readonly baseOid: number;
  readonly base: string;
  /** pg_type.typcategory. */
  readonly category: string;
  /** Its collation calls some different strings equal. */
  readonly nondeterministic: boolean;
}

export interface QualifiedName {
  readonly schema?: string | undefined;
  readonly name: string;
}

/** The names in some SQL that the catalog may know. */
export interface Mentions {
  readonly tables: readonly QualifiedName[];
  /** Functions and operators. */
  readonly routines: readonly RoutineName[];
  /** Types that a value may be cast to. */
  readonly types?: readonly string[];
  /** It runs SQL that is put together at run time, and so may read any table. */
  readonly isDynamic?: boolean;
}

export interface RoutineName extends QualifiedName {
  /** Written as `table.name`, which is a column unless it is a function of the table's row. */
  readonly onRow?: boolean;
}

/** A table, view, materialized view or foreign table. */
export interface Table {
  readonly oid: number;
  readonly schema: string;
  readonly name: string;
  /** pg_class.relkind. */
  readonly kind: string;
  readonly temporary: boolean;
  readonly rowSecurity: boolean;
  /** The session's role may not read it, or only some of its columns. */
  readonly isDenied: boolean;
  /** The planner's estimate; negative if the table was never analysed. */
  readonly rows: number;
  /** Its size when it was last vacuumed or analysed; 0 if that is unknown. */
  readonly bytes: number;
  readonly columns: readonly Column[];
  /** The key as the configuration names it. */
  readonly declaredKey: readonly Column[] | undefined;
  /**
   * The effective key: a repair keeps one of the prepared rows that agree on it, and every row with a NULL in it.
   * It is the declared key, unless `null_keys`, `where` or `period` add columns that are not among `columns`.
   */
  readonly key: readonly KeyColumn[] | undefined;
  /** The configuration says `none` for its key. */
  readonly isKeyless: boolean;
  /** Its own kind of repair, or else the configuration's. */
  readonly repairs: Repairs;
  /** With these, the table's name is not its rows: use `preparedRows`. */
  readonly rules: Rules | undefined;
  /** Set if this is no table of the database, but a dependency inside that wide table. */
  readonly within?: Table;
  /** Columns that one query adds to it, and which are among `columns`. */
  readonly numberings?: readonly Numbering[];
  /** Sets of column names that an index keeps unique at all times. */
  readonly unique: readonly (readonly string[])[];
  /** Hashes of its name, columns, constraints and definition, by which a rewrite can tell that they still hold. */
  readonly premises: readonly number[];
  readonly primaryKey: readonly string[] | undefined;
  /** OIDs of the tables that hold its rows too, by partitioning or inheritance. */
  readonly ancestors: readonly number[];
  /** Set if Citus holds its rows: spread over shards by the named column, or else whole on each node. */
  readonly citus: { readonly distributedBy: string | undefined } | undefined;
  /** Left out for the system's own views. */
  readonly view:
    { readonly sql: string; readonly query: SelectStmt; readonly runsAsInvoker: boolean } | undefined;
}

/** A ranking function over the key, as people write it to de-duplicate. Its expressions read the table as `alias`. */
export interface Numbering {
  readonly column: Column;
  readonly alias: string;
  /** `row_number`, `rank` or `dense_rank`. */
  readonly name: string;
  readonly filter: readonly Node[];
  readonly partition: readonly Node[];
  readonly order: readonly RowOrderKey[];
}

export interface Column {
  readonly name: string;
  readonly type: SqlType;
  /** Whether a constraint holds for every row. */
  readonly notNull: boolean;
  /** As SQL, if it is not the type's own. */
  readonly collation: string | undefined;
  /** Its collation calls some different strings equal. */
  readonly nondeterministic: boolean;
  /** The session's role may not read it. */
  readonly isDenied?: boolean;
  /** Its type and collation, as saved SQL checks them. Only the catalog's own columns have one. */
  readonly signature?: string;
}

export interface SqlType {
  /** As SQL, with its modifier: `character varying(20)`. */
  readonly sql: string;
  /** pg_type.typname, of the base type for a domain: `varchar`. */
  readonly base: string;
  readonly isArray: boolean;
  readonly isDomain: boolean;
  readonly isEnum?: boolean;
  /** Whether Postgres can sort it, and so group by it. */
  readonly sortable: boolean;
  /** An array or a composite type that Postgres sorts by its parts. `sortable` knows only the simplest of them. */
  readonly hasOrderedParts?: boolean;
  /** The operator that agrees with GROUP BY under any search_path: `=`, or `OPERATOR(public.=)`. */
  readonly equals: string;
  /** Whether its schema is on the search_path. If not, a bare `=` may be another type's. */
  readonly visible: boolean;
}

/** All the overloads of a function's or an operator's name: each flag holds if it holds for any. */
export interface Routine {
  /** An ordinary aggregate. The syntax shows the other kinds, by OVER or WITHIN GROUP. */
  readonly aggregate: boolean;
  readonly volatile: boolean;
  /** One of the system's own overloads is volatile. */
  readonly volatileBuiltIn: boolean;
  /** It may depend on the session's settings. */
  readonly stable: boolean;
  readonly returnsSet: boolean;
  /** Defined outside pg_catalog. An extension's min or max that follows a sort order does not count. */
  readonly custom: boolean;
  /** Those that users and extensions added. */
  readonly overloads: readonly Overload[];
}

export interface Overload {
  readonly parameters: readonly Parameter[];
  /** How many of the last parameters have a default. */
  readonly optional: number;
  /** The last parameter may be repeated. */
  readonly variadic: boolean;
  readonly strict: boolean;
  /** A min, max or comparison that follows its type's sort order, and so means what the built-in one does. */
  readonly followsOrder: boolean;
  /** The parameter types of each of the system's overloads of this name, as OIDs. */
  readonly builtIn: readonly (readonly number[])[];
  /** It takes the same types as one of those, and comes before pg_catalog on the search_path. */
  readonly hidesBuiltIn: boolean;
  /** The names in its source, its defaults and its signature, and an aggregate's support functions. */
  readonly mentions: Mentions;
}

export interface Parameter extends Pick<ExpressionType, 'oid' | 'baseOid' | 'category'> {
  /** The types that are cast to it without being asked. */
  readonly castFrom: readonly number[];
}

/** Users' code that Postgres runs though the query does not name it. */
export interface ImplicitCall {
  /** A table's OID, or the name of a type. A table's rows have a type of its name. */
  readonly owner: number | string;
  /** It runs only where a value is cast to the type. */
  readonly onCast: boolean;
  /** For messages: `the policy own_rows on sales`. */
  readonly construct: string;
  readonly mentions: Mentions;
}

/**
 * What a user knows of a table's duplicates, with every name resolved. The rules prepare its rows in this order,
 * and repairs are taken of the prepared rows. An expression names the table's columns without a qualifier.
 */
export interface Rules {
  readonly clean: ReadonlyMap<Column, Node>;
  /** The values that stand for NULL, as text. */
  readonly unknown: ReadonlyMap<Column, readonly string[]>;
  readonly nullKeysEqual: boolean;
  readonly where: Node | undefined;
  readonly period: Period | undefined;
  readonly prefer: readonly RowOrderKey[];
  readonly fill: boolean;
  readonly majority: boolean;
  readonly ignore: readonly Column[];
  /** Each comes after those that determine a column of its key. */
  readonly dependencies: readonly Dependency[];
  /** An expression may mean something else in another session, or once a user's function is replaced. */
  readonly mayVary: boolean;
}

export interface Period {
  readonly from: Column;
  readonly to: Column;
  readonly inclusive: boolean;
}

export interface RowOrderKey {
  readonly value: Node;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** A dimension inside a wide table. */
export interface Dependency {
  readonly key: readonly Column[];
  readonly columns: readonly Column[];
}

/** A column of the prepared rows by which repairs group them: one of the table's own, or one that a rule adds. */
export interface KeyColumn extends Column {
  readonly added?:
    | /** For `null_keys: equal`: a key column in an array, since arrays take NULLs for equal. */
      { readonly kind: 'nullable'; readonly column: Column }
      /** True where the key holds, by `where` and `period`. Elsewhere it is NULL, so the row stands alone. */
    | { readonly kind: 'holds' }
    /** The start of a stretch of the key's history, in an array since it may be open. */
    | { readonly kind: 'stretch' };
}

export interface Star {
  readonly name: string;
  readonly fact: Table;
  readonly dimensions: readonly Dimension[];
}

export interface Dimension {
  readonly role: string;
  readonly table: Table;
  /** The dimension's columns that `via` refers to. */
  readonly key: readonly Column[];
  readonly via: readonly Column[];
  /** In a snowflake, the earlier dimension whose columns `via` are. Otherwise they are the fact table's. */
  readonly parent?: Dimension | undefined;
  /** For a dimension with a history: the fact's column that says which instant is meant. */
  readonly asOf?: Column | undefined;
}

/** Whether a key of this table can have several rows. */
export function needsChase({ key, unique }: Table): boolean {
  const inKey = (name: string): boolean => key?.some((column) => column.name === name) ?? false;
  return key !== undefined && !unique.some((columns) => columns.every(inKey));
}

/** OIDs from here on belong to what users and extensions made. */
export const FIRST_USER_OID = 16_384;

/** Below this, any plan takes less time than asking which is best. */
export const isLarge = ({ rows }: Pick<Table, 'rows'>): boolean => rows >= 50_000;

export function findStar(stars: readonly Star[], name: string): Star | undefined {
  return stars.find((star) => star.name === name) ?? stars.find((star) => star.name.toLowerCase() === name);
}

/** A table with a declared key that holds this table's rows, or whose rows this table holds. */
export function keyedRelative(table: Table, schema: Schema): Table | undefined {
  return schema.keyed.find(
    (keyed) => table.ancestors.includes(keyed.oid) || keyed.ancestors.includes(table.oid),
  );
}

export function mergedMentions(list: readonly Partial<Mentions>[]): Mentions {
  return {
    tables: list.flatMap(({ tables = [] }) => tables),
    routines: list.flatMap(({ routines = [] }) => routines),
    types: list.flatMap(({ types = [] }) => types),
    isDynamic: list.some(({ isDynamic }) => isDynamic),
  };
}
