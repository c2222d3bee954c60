import type { Node } from '@pgsql/types';
import { tableSpellings } from '../../schema/declared.js';
import { loadSchema } from '../../catalog/load.js';
import type { Session } from '../../catalog/session.js';
import { cleanedText, columnsInRule, print } from '../../compiler/index.js';
import { loadConfig } from '../../config/load.js';
import type { Config, RulesDeclaration } from '../../config/types.js';
import { required, SqlState, StarchaseError } from '../../errors.js';
import { entityKey } from '../../schema/rules.js';
import { needsChase, type Schema, type Table } from '../../schema/schema.js';
import { ident, literal } from '../../sql-text/quote.js';
import { inlineYaml } from '../init/outline.js';
import { writtenName } from '../init/write.js';
import { selectCell } from '../select.js';
import type { Asked } from './ask.js';

/** The values of a column whose rows compete with others of their key, and the rule by which they would lose. */

/** The column, or an expression over columns, in one table. */
export interface Subject {
  readonly table: Table;
  readonly value: Node;
}

export interface Rival {
  readonly value: string | null;
  /** Keys that have a row with this value, and one with another. */
  readonly keys: number;
  readonly subjects: readonly Subject[];
}

/** The configuration's own checks judge the text, so it is one expression over a row and nothing more. */
export async function subjectsOf(by: string, { session, config, schema, tables }: Asked): Promise<Subject[]> {
  const subjects: Subject[] = [];
  const faults: StarchaseError[] = [];
  for (const table of tables.filter(needsChase)) {
    const item = table.columns.some(({ name }) => name === by) ? ident(by) : by;
    try {
      const amended = await withPreference(config, schema, table, item);
      const rules = (await loadSchema(session, amended)).table(table)?.rules;
      subjects.push({ table, value: required(rules?.prefer.at(-1)).value });
    } catch (error) {
      if (!(error instanceof StarchaseError) || error.code !== SqlState.configuration) throw error;
      faults.push(error);
    }
  }
  if (subjects.length > 0) return subjects;
  const reasons = faults.map(({ message }) => message.replace(`${ORIGIN}: `, ''));
  throw new StarchaseError(
    SqlState.invalidOption,
    `cannot rank by ${by}: ${[...new Set(reasons)].join('; ') || 'no key of the tables that the query reads can repeat'}`,
    { hint: faults[0]?.hint },
  );
}

/** Those with a rival in the most keys first. A value that several tables have is one source. */
export async function rivalsOf(
  session: Session,
  subjects: readonly Subject[],
  most: number,
): Promise<{ rivals: Rival[]; total: number }> {
  const counts = subjects.map(({ table, value }, index) => {
    const key = entityKey(table).map(({ name }) => ident(name));
    const parts = key.map((_, part) => `part_${part}`);
    // JSON spells a date alike under any DateStyle, and the rule must mean the same on every connection.
    return `
      SELECT ${index} AS subject, count(*) AS keys, CASE
        WHEN pg_typeof(value) IN ('date', 'timestamp', 'timestamptz') THEN to_json(value) #>> '{}' ELSE value::text
      END COLLATE "C" AS value
      FROM (
        SELECT value, count(*) OVER (PARTITION BY ${parts.join(', ')}) AS rivals FROM (
          SELECT DISTINCT ${key.join(', ')}, ${print(value)}
          FROM ${cleanedText(table, { columns: columnsInRule(table, value) })} source WHERE num_nulls(${key.join(', ')}) = 0
        ) claims (${parts.join(', ')}, value)
      ) competing WHERE rivals > 1 GROUP BY competing.value`;
  });
  const { found, total } = await selectCell<{
    found: { value: string | null; keys: number; subjects: number[] }[];
    total: number;
  }>(
    session,
    `WITH rivals AS (
      SELECT value, sum(keys) AS keys, array_agg(subject ORDER BY subject) AS subjects
      FROM (${counts.join(' UNION ALL ')}) counts GROUP BY value
    )
    SELECT json_build_object('total', (SELECT count(*) FROM rivals),
      'found', ARRAY(SELECT to_json(rivals) FROM rivals ORDER BY keys DESC, value LIMIT ${most}))`,
  );
  const rivals = found.map((one) => ({
    ...one,
    subjects: one.subjects.map((index) => required(subjects[index])),
  }));
  return { rivals, total };
}

/** An item of `prefer`. False sorts first, so the rows with this value come last and all others tie. */
function losing(expression: Node, value: string | null): string {
  const sql = 'ColumnRef' in expression ? print(expression) : `(${print(expression)})`;
  return value === null ? `${sql} IS NULL` : `${sql} IS NOT DISTINCT FROM ${literal(value)}`;
}

export async function withLoser(config: Config, schema: Schema, { value, subjects }: Rival): Promise<Config> {
  let amended = config;
  for (const subject of subjects) {
    amended = await withPreference(amended, schema, subject.table, losing(subject.value, value));
  }
  return amended;
}

/** The whole of each `prefer`, so that it can take the place of the one that is there. */
export function ruleText(amended: Config, schema: Schema, { subjects }: Rival): string {
  const lines = subjects.flatMap(({ table }) => {
    const { table: name, prefer } = required(declarationOf(amended, schema, table));
    const items = prefer.map((item) => ('sql' in item ? item.sql : { [item.column]: item.values }));
    return [`  ${inlineYaml(name)}:`, `    prefer: ${inlineYaml(items)}`];
  });
  return `${['rules:', ...lines].join('\n')}\n`;
}

const ORIGIN = 'by';

function declarationOf(config: Config, schema: Schema, table: Table): RulesDeclaration | undefined {
  return config.rules?.find(
    (rules) => tableSpellings(rules.table).flatMap((name) => schema.table(name) ?? [])[0]?.oid === table.oid,
  );
}

/** It comes after the table's own preferences, and so decides only what they leave open. */
async function withPreference(config: Config, schema: Schema, table: Table, sql: string): Promise<Config> {
  const own = declarationOf(config, schema, table);
  const base =
    own ?? required((await loadConfig({ keys: {}, rules: { [writtenName(table)]: {} } })).rules?.[0]);
  const others = config.rules?.filter((rules) => rules !== own) ?? [];
  return { ...config, rules: [...others, { ...base, prefer: [...base.prefer, { sql, origin: ORIGIN }] }] };
}
