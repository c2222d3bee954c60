import { spellings } from '../../catalog/declared.js';
import type { Column, QualifiedName, Schema, Table } from '../../compiler/index.js';
import type { DbtColumns, DbtTest } from './manifest.js';
import { claimsKey } from './naming.js';
import type { Declared, Join, KeyGuess } from './types.js';

/** dbt may or may not have quoted a name. */
function tableSpellings({ schema = '', name }: QualifiedName): QualifiedName[] {
  return spellings(schema).flatMap((schema) => spellings(name).map((name) => ({ schema, name })));
}

export function namesInTests(tests: readonly DbtTest[]): QualifiedName[] {
  return tests
    .flatMap(({ table, target }) => [table, ...(target ? [target.table] : [])])
    .flatMap(tableSpellings);
}

/** Binds tests to the tables that are here. A test that cannot be used leaves a note. */
export function declaredByTests(tests: readonly DbtTest[], schema: Schema): Declared & { notes: string[] } {
  const keys: KeyGuess[] = [];
  const joins: Join[] = [];
  const notes: string[] = [];
  for (const test of tests) {
    const tested = bind(test, schema);
    const target = test.target && bind(test.target, schema);
    const evidence = `dbt test ${test.name}`;
    if (typeof tested === 'string') notes.push(`${evidence} is left out: ${tested}`);
    else if (typeof target === 'string') notes.push(`${evidence} is left out: ${target}`);
    else if (target) {
      joins.push({
        from: tested.table,
        via: tested.columns,
        to: target.table,
        key: target.columns,
        evidence,
      });
    } else {
      const doubt = test.where && `dbt tests it only where ${test.where}, and a key holds for all rows`;
      keys.push({ ...tested, evidence: [evidence], doubt });
    }
  }
  return { keys: keys.toSorted((a, b) => merit(b) - merit(a)), joins, notes };
}

/** Of a model's unique columns, its id is a better key than its e-mail address. */
function merit({ table, columns, doubt }: KeyGuess): number {
  return doubt ? -1 : Math.max(...columns.map((column) => claimsKey(table, column)));
}

/** The table and columns, or what is wrong. */
function bind(written: DbtColumns, schema: Schema): { table: Table; columns: Column[] } | string {
  const [table] = tableSpellings(written.table).flatMap((name) => schema.table(name) ?? []);
  if (!table) return `there is no table ${written.table.schema}.${written.table.name} here`;
  const columns: Column[] = [];
  for (const name of written.columns) {
    const [column] = spellings(name).flatMap((spelling) => table.columns.filter((c) => c.name === spelling));
    if (!column) return `"${name}" is not a column of ${table.name}`;
    columns.push(column);
  }
  return { table, columns };
}
