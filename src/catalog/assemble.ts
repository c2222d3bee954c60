import type { SelectStmt } from '@pgsql/types';
import { applyRules, type ParsedRules } from '../compiler/index.js';
import type { Config, KeyDeclaration, Repairs } from '../config/types.js';
import { configError } from '../errors.js';
import { declaredColumns, declaredStar, tableSpellings } from '../schema/declared.js';
import { asRepaired } from '../schema/rules.js';
import type { ImplicitCall, Overload, QualifiedName, Schema, Table } from '../schema/schema.js';
import type { CatalogRows, TableRow } from './lookup.js';
import { findRoutine, type RoutineRow } from './routines.js';
import type { DeclaredRules } from './rule-checks.js';

/** What was read of the code behind the catalog's rows. */
export interface Definitions {
  /** By OID. */
  readonly views: Map<number, SelectStmt>;
  readonly overloads: Map<RoutineRow, Overload>;
  readonly implicitCalls: ImplicitCall[];
}

/** Joins the catalog's rows with the configuration, and resolves names as Postgres does. */
export function assembleSchema(
  catalog: CatalogRows,
  { views, overloads, implicitCalls }: Definitions,
  config: Config,
  parsed: ParsedRules,
): Schema & { readonly declaredRules: DeclaredRules } {
  const permanent = catalog.tables.filter((row) => !row.temporary);
  const findDeclared = (written: string): TableRow | undefined =>
    tableSpellings(written)
      .map((name) => findTable(name.schema === undefined ? permanent : catalog.tables, name, catalog.path))
      .find((row) => row !== undefined);

  const declarations = new Map<TableRow, KeyDeclaration>();
  const missing: string[] = [];
  for (const declaration of config.keys) {
    const { table, origin, columns } = declaration;
    const row = findDeclared(table);
    const earlier = row && declarations.get(row);
    if (!row && columns.length === 0) continue;
    if (!row) missing.push(`${origin}: there is no table "${table}" here, so its key has no effect`);
    else if (!earlier) declarations.set(row, declaration);
    else if (earlier.columns.join() !== columns.join()) {
      throw configError(
        origin,
        `"${table}" already has another key (${earlier.origin})`,
        'Keep one of them.',
      );
    }
  }

  const tables = new Map(
    catalog.tables.map((row) => [row, toTable(row, declarations.get(row), config.repairs, views)]),
  );
  const routine: Schema['routine'] = (name) => findRoutine(catalog.routines, overloads, name, catalog.path);
  const declaredRules: DeclaredRules = new Map();
  for (const declaration of config.rules ?? []) {
    const { table: written, origin } = declaration;
    const row = findDeclared(written);
    const [bare, earlier] = row ? [tables.get(row), declaredRules.get(row.oid)?.declaration] : [];
    if (earlier)
      throw configError(origin, `"${written}" already has rules (${earlier.origin})`, 'Put them together.');
    if (!row || !bare) {
      missing.push(`${origin}: there is no table "${written}" here, so its rules have no effect`);
      continue;
    }
    const { table, checks } = applyRules(bare, declaration, parsed, routine);
    tables.set(row, table);
    declaredRules.set(row.oid, { declaration, checks });
  }
  if (config.isRepaired) for (const [row, table] of tables) tables.set(row, asRepaired(table));
  const tableOf = (row: TableRow | undefined): Table | undefined => row && tables.get(row);
  const stars = config.stars.flatMap((declaration) => {
    const star = declaredStar(declaration, (written) => tableOf(findDeclared(written)));
    if (!star) missing.push(`${declaration.origin}: a table of the star "${declaration.name}" is not here`);
    return star ?? [];
  });
  return {
    repairs: config.repairs,
    keyed: [...tables.values()].filter((table) => table.key ?? table.rules),
    declaredRules,
    stars,
    missing,
    standardStrings: catalog.standardStrings,
    zoneSkippedADay: catalog.zoneSkippedADay,
    assume: () => false,
    table: (name) => tableOf(findTable(catalog.tables, name, catalog.path)),
    routine,
    implicitCalls: (of) =>
      implicitCalls.filter(({ owner, onCast }) =>
        typeof of === 'string' ? owner === of : owner === of.oid || (owner === of.name && !onCast),
      ),
  };
}

export function findTable(
  rows: readonly TableRow[],
  { schema, name }: QualifiedName,
  path: readonly string[],
): TableRow | undefined {
  const named = rows.filter((row) => row.name === name);
  if (schema === 'pg_temp') return named.find((row) => row.temporary && path.includes(row.schema));
  const schemas = schema === undefined ? path : [schema];
  return schemas.flatMap((schema) => named.filter((row) => row.schema === schema))[0];
}

function toTable(
  { indexes, definition, runsAsInvoker, ...row }: TableRow,
  declaration: KeyDeclaration | undefined,
  repairs: Repairs,
  views: ReadonlyMap<number, SelectStmt>,
): Table {
  const query = views.get(row.oid);
  const isKeyless = declaration?.columns.length === 0;
  const key =
    declaration && !isKeyless ? declaredColumns(row, declaration.columns, declaration.origin) : undefined;
  return {
    ...row,
    ...{ key, declaredKey: key, isKeyless, repairs, rules: undefined },
    unique: indexes.filter((index) => index.holds).map((index) => index.columns),
    primaryKey: indexes.find((index) => index.primary)?.columns,
    view: query && { sql: definition ?? '', query, runsAsInvoker },
  };
}
