import { tableSpellings } from '../../schema/declared.js';
import { loadSchema } from '../../catalog/load.js';
import type { Session } from '../../catalog/session.js';
import { storesOf } from '../../catalog/stores.js';
import type { Config } from '../../config/types.js';
import { SqlState, StarchaseError } from '../../errors.js';
import { checkCount } from '../../options.js';
import { dimensionOf } from '../../schema/rules.js';
import { needsChase, type Dimension, type Schema, type Table } from '../../schema/schema.js';
import type { StoredChase } from '../../schema/stored.js';
import { listed, number, percent } from '../../text/wording.js';
import { MIN_EVIDENCE, columnNames, otherColumns } from '../cells.js';
import { selectCell } from '../select.js';
import { stepsOf } from './rules.js';
import { joinSql, tableSql, unkeyedTableSql } from './sql.js';
import type { Audit, AuditOptions, ColumnAudit, DependencyAudit, JoinAudit, TableAudit } from './types.js';

type Figures = Pick<TableAudit, 'rows' | 'keys' | 'nullKeys' | 'duplicates' | 'conflicts' | 'overlaps'> & {
  /** The conflicts before each rule. */
  readonly before: readonly number[];
  readonly columns: readonly Omit<ColumnAudit, 'column'>[];
};

type Orphans = Pick<JoinAudit, 'orphans' | 'examples'>;

export async function audit(session: Session, config: Config, options: AuditOptions = {}): Promise<Audit> {
  const examples = checkCount('examples', options.examples ?? 3);
  const schema = await loadSchema(session, config);
  const chosen = chosenTables(declaredTables(schema, config), options.tables ?? []);
  // A store knows which keys repeat, and finding those is the dearest step.
  const plain = chosen.filter((table) => needsChase(table) && !table.rules && !table.citus);
  const { stores } = await storesOf(session, plain);
  const tables: TableAudit[] = [];
  for (const table of chosen) {
    const own = await auditRows(session, table, examples, stores.get(table.oid));
    const joins: JoinAudit[] = [];
    for (const dimension of dimensionsOf(schema, table)) {
      const orphans = await selectCell<Orphans>(session, joinSql(table, dimension, examples));
      joins.push({ dimension: dimension.table.name, via: columnNames(dimension.via), ...orphans });
    }
    const dependencies: DependencyAudit[] = [];
    for (const dependency of table.rules?.dependencies ?? []) {
      const determined = dimensionOf(table, dependency);
      const { key, keys, conflicts, columns } = await auditRows(session, determined, examples);
      dependencies.push({ key, keys, conflicts, columns });
    }
    tables.push({ ...own, joins, dependencies });
  }
  return {
    tables,
    conflicts: tables
      .flatMap((table) => [table, ...table.dependencies])
      .reduce((sum, one) => sum + one.conflicts, 0),
    skipped: options.tables?.length ? [] : schema.missing,
    warnings: tables.flatMap(doubtsAboutKey),
  };
}

function declaredTables(schema: Schema, config: Config): Table[] {
  const keyless = config.keys
    .flatMap(({ table }) => tableSpellings(table).flatMap((name) => schema.table(name) ?? []))
    .filter((table) => table.isKeyless);
  return [
    ...new Set([...schema.stars.map((star) => star.fact), ...[...schema.keyed, ...keyless].toSorted(byName)]),
  ];
}

function chosenTables(declared: Table[], names: readonly string[]): Table[] {
  if (names.length === 0) return declared;
  const chosen = names.flatMap((written) => {
    const found = declared.filter((table) =>
      tableSpellings(written).some(
        ({ schema = table.schema, name }) => schema === table.schema && name === table.name,
      ),
    );
    if (found.length > 0) return found;
    throw new StarchaseError(SqlState.unknownTable, `no table "${written}" is declared and exists here`, {
      hint: `The declared tables are ${declared.map((table) => table.name).join(', ') || 'none'}.`,
    });
  });
  return [...new Set(chosen)];
}

const byName = (a: Table, b: Table): number =>
  a.name.localeCompare(b.name) || a.schema.localeCompare(b.schema);

async function auditRows(
  session: Session,
  table: Table,
  examples: number,
  store?: StoredChase,
): Promise<Omit<TableAudit, 'joins' | 'dependencies'>> {
  const sql = table.key ? tableSql(table, examples, store) : unkeyedTableSql(table);
  const { before, columns, ...figures } = await selectCell<Figures>(session, sql);
  const key = table.declaredKey ?? [];
  const names = columnNames(otherColumns(table, key));
  return {
    schema: table.schema,
    table: table.name,
    key: columnNames(key),
    ...figures,
    columns: columns.map((column, index) => ({ column: names[index] ?? '', ...column })),
    rules: stepsOf(table).map(({ rule }, index) => {
      const conflicts = before[index + 1] ?? figures.conflicts;
      return { rule, settled: (before[index] ?? 0) - conflicts, conflicts };
    }),
  };
}

/** Each join once, however many stars have it. */
function dimensionsOf(schema: Schema, fact: Table): Dimension[] {
  const all = schema.stars.flatMap((star) =>
    star.dimensions.filter(({ parent }) => (parent?.table ?? star.fact) === fact),
  );
  return [...new Map(all.map((d) => [JSON.stringify([d.table.oid, columnNames(d.via)]), d])).values()];
}

function doubtsAboutKey({ table, key, keys, conflicts, columns }: TableAudit): string[] {
  if (conflicts < MIN_EVIDENCE || conflicts <= keys / 2) return [];
  const worst = columns.reduce((a, b) => (b.conflicts > a.conflicts ? b : a));
  return [
    `${number(conflicts)} of the ${number(keys)} keys of ${table} conflict (${percent(conflicts, keys)}), ` +
      `most often in ${worst.column}: ${listed(key)} is probably not its key, unless its sources disagree that often. ` +
      'If those rows are different things, add the column that tells them apart, or declare no key. ' +
      'If they are versions of one thing, `starchase init --print` proposes the rule that says so.',
  ];
}
