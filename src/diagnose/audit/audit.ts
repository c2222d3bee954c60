import { tableSpellings } from '../../catalog/declared.js';
import { loadSchema } from '../../catalog/load.js';
import type { Session } from '../../catalog/session.js';
import type { Dimension, Schema, Table } from '../../compiler/index.js';
import type { Config } from '../../config/types.js';
import { SqlState, StarchaseError } from '../../errors.js';
import { FEWEST_TELLING, otherColumns } from '../cells.js';
import { wholeNumber } from '../options.js';
import { selectJson } from '../select.js';
import { listed, number, percent } from '../wording.js';
import { joinSql, tableSql, unkeyedTableSql } from './sql.js';
import type { Audit, AuditOptions, ColumnAudit, JoinAudit, TableAudit } from './types.js';

type Figures = Omit<TableAudit, 'schema' | 'table' | 'key' | 'columns' | 'joins'> & {
  readonly columns: readonly Omit<ColumnAudit, 'column'>[];
};

export async function audit(session: Session, config: Config, options: AuditOptions = {}): Promise<Audit> {
  const examples = wholeNumber('examples', options.examples ?? 3);
  const schema = await loadSchema(session, config);
  const tables: TableAudit[] = [];
  for (const table of chosenTables(schema, options.tables ?? [])) {
    tables.push(await auditTable(session, schema, table, examples));
  }
  return {
    tables,
    conflicts: tables.reduce((sum, table) => sum + table.conflicts, 0),
    skipped: options.tables?.length ? [] : schema.missing,
    warnings: tables.flatMap(doubtsAboutKey),
  };
}

function chosenTables(schema: Schema, names: readonly string[]): Table[] {
  const declared = [...new Set([...schema.stars.map((star) => star.fact), ...schema.keyed.toSorted(byName)])];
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

async function auditTable(
  session: Session,
  schema: Schema,
  table: Table,
  examples: number,
): Promise<TableAudit> {
  const sql = table.key ? tableSql(table, table.key, schema.repairs, examples) : unkeyedTableSql(table);
  const figures = await selectJson<Figures>(session, sql);
  const joins: JoinAudit[] = [];
  for (const dimension of dimensionsOf(schema, table)) {
    joins.push({
      dimension: dimension.table.name,
      via: dimension.via.map((column) => column.name),
      ...(await selectJson<Pick<JoinAudit, 'orphans' | 'examples'>>(
        session,
        joinSql(table, dimension, examples),
      )),
    });
  }
  const names = otherColumns(table, table.key ?? []).map((column) => column.name);
  return {
    schema: table.schema,
    table: table.name,
    key: table.key?.map((column) => column.name) ?? [],
    ...figures,
    columns: figures.columns.map((column, index) => ({ column: names[index] ?? '', ...column })),
    joins,
  };
}

/** Each join once, however many stars have it. */
function dimensionsOf(schema: Schema, fact: Table): Dimension[] {
  const all = schema.stars.flatMap((star) =>
    star.dimensions.filter(({ parent }) => (parent?.table ?? star.fact) === fact),
  );
  return [...new Map(all.map((d) => [JSON.stringify([d.table.oid, d.via.map((c) => c.name)]), d])).values()];
}

function doubtsAboutKey({ table, key, keys, conflicts, columns }: TableAudit): string[] {
  if (conflicts < FEWEST_TELLING || conflicts <= keys / 2) return [];
  const worst = columns.reduce((a, b) => (b.conflicts > a.conflicts ? b : a));
  return [
    `${number(conflicts)} of the ${number(keys)} keys of ${table} conflict (${percent(conflicts, keys)}), ` +
      `most often in ${worst.column}: ${listed(key)} is probably not its key, unless its sources disagree that often. ` +
      'If those rows are different things, add the column that tells them apart, or declare no key.',
  ];
}
