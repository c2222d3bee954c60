import type pg from 'pg';
import { pgSession } from '../catalog/pg-session.js';
import type { Config } from '../config/types.js';
import { why } from '../diagnose/why/why.js';
import type { QueryOptions } from '../options.js';
import { columnRoles, pairRows, type ColumnRoles, type Pairing } from '../results/columns.js';
import { fetchText, type Fetched } from '../results/fetch.js';
import { plainSql } from '../results/plain.js';
import { isNumeric, type TextRow } from '../results/types.js';
import { rethrowForCaller } from '../rewriter/failure.js';
import { rewriteToRun } from '../rewriter/script.js';
import { withoutLimit } from '../sql-text/splice.js';
import { counted } from '../text/wording.js';
import { figureOf } from './figures.js';
import type { Answer, Line } from './findings.js';
import { attempt } from './snapshot.js';

const CONFLICTS_LISTED = 10;
/** So that a stray `SELECT *` cannot fill the memory. */
const FIRST_ROWS = { mostRows: 100_000 };

export interface QueryContext {
  readonly client: pg.ClientBase;
  readonly config: Config;
  readonly values: readonly unknown[];
  readonly live: boolean | undefined;
}

/** Runs a query for its possible rows, then on the chosen repair and as plain SQL, and asks what is behind its doubt. */
export async function answerTo(sql: string, context: QueryContext): Promise<Answer> {
  const { client, config, live } = context;
  const possible = await runAs(sql, { answers: 'possible' }, context);
  const { columns, rows, total, notes, isBounded } = possible;
  const shape: ColumnRoles = isBounded
    ? columnRoles(columns, true)
    : { exact: [...columns.keys()], ranges: [] };
  const { exact, ranges, tight = -1, certain = -1 } = shape;
  const { chosen, plain, remarks } =
    ranges.length > 0 ? await otherAnswers(sql, possible, context) : { remarks: [] };

  const mayBeNull = ranges.length > 0 ? await nullsOf(sql, exact, context) : () => false;

  const measures = ranges.map(({ name, glb }) => ({ ...columns[glb], name }));
  const lines = rows.map((row): Line => {
    const isTight = row[tight] !== 'f';
    const figures = ranges.map(({ glb: at }) => {
      const ends = { glb: row[at] ?? null, lub: row[at + 1] ?? null, mayBeNull: mayBeNull(row, at) };
      const others = { chosen: chosen?.valueBeside(row, at), plain: plain?.valueBeside(row, at) };
      return figureOf({ ...ends, ...others }, isNumeric({ name: '', ...columns[at] }), isTight);
    });
    return {
      labels: exact.map((index) => row[index] ?? null),
      isCertain: row[certain] !== 'f',
      isTight,
      figures,
    };
  });

  const isInDoubt = lines.some(
    ({ isCertain, figures }) => !isCertain || figures.some(({ width }) => width > 0),
  );
  const causes = isInDoubt
    ? await attempt(client, () =>
        why(client, config, sql, possible.values, { limit: CONFLICTS_LISTED, live }),
      )
    : undefined;
  const labels = exact.flatMap((index) => columns[index] ?? []);
  return { isBounded, labels, measures, lines, total, notes, remarks, causes };
}

/** A possible range passes over the repairs in which a value is NULL. Only the consistent answer tells of them. */
async function nullsOf(
  sql: string,
  exact: readonly number[],
  context: QueryContext,
): Promise<(row: TextRow, glb: number) => boolean> {
  const { rows } = await runAs(withoutLimit(sql), { answers: 'consistent' }, context);
  const placeOf = (row: TextRow, column: number): string =>
    JSON.stringify([column, ...exact.map((index) => row[index])]);
  const nulls = new Set(
    rows.flatMap((row) => row.flatMap((value, column) => (value === null ? placeOf(row, column) : []))),
  );
  return (row, glb) => nulls.size > 0 && nulls.has(placeOf(row, glb));
}

async function runAs(
  sql: string,
  options: QueryOptions,
  { client, config, values, live }: QueryContext,
): Promise<Fetched & { isBounded: boolean }> {
  const rewrite = await rewriteToRun(client, config, sql, { ...options, live });
  const fetched = await fetchText(client, rewrite.sql, values, FIRST_ROWS).catch(
    rethrowForCaller(rewrite.rewritten),
  );
  return {
    ...fetched,
    notes: [...new Set([...rewrite.notes, ...fetched.notes])],
    isBounded: rewrite.rewritten,
  };
}

async function otherAnswers(
  sql: string,
  possible: Fetched,
  context: QueryContext,
): Promise<{ chosen?: Pairing | undefined; plain?: Pairing | undefined; remarks: string[] }> {
  const { client, config, values } = context;
  const unlimited = withoutLimit(sql);
  const remarks: string[] = [];
  const paired = async (what: string, run: () => Promise<Fetched>): Promise<Pairing | undefined> => {
    const other = await attempt(client, run);
    if (other instanceof Error)
      return void remarks.push(`${what} is not shown, since it failed: ${other.message}`);
    const pairing = pairRows(possible, other);
    if (!pairing) remarks.push(`${what} is not shown, since no columns tell the rows apart.`);
    else if (pairing.ambiguous > 0)
      remarks.push(
        `${what} is not shown for ${counted(pairing.ambiguous, 'row')} that it has several times.`,
      );
    else if (other.total > other.rows.length)
      remarks.push(`${what} may be missing in some rows, since it has so many.`);
    return pairing;
  };
  const chosen = await paired('The chosen value', () =>
    runAs(unlimited, { answers: 'chosen', bounds: 'none' }, context),
  );
  const plain = await paired("Plain SQL's figure", async () =>
    fetchText(client, await plainSql(unlimited, pgSession(client), config), values, FIRST_ROWS),
  );
  if (plain?.unpaired && unlimited === sql && possible.total === possible.rows.length)
    remarks.push(`Plain SQL also returns ${counted(plain.unpaired, 'row')} that this answer does not have.`);
  return { chosen, plain, remarks };
}
