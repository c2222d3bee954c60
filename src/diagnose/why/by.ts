import type { ClientBase } from 'pg';
import { pgSession } from '../../catalog/pg-session.js';
import type { Session } from '../../catalog/session.js';
import { valueTypes } from '../../catalog/types.js';
import { emitWidths, type ValueType } from '../../compiler/index.js';
import type { Config } from '../../config/types.js';
import { required } from '../../errors.js';
import { rethrowForCaller } from '../../rewriter/failure.js';
import { rewriteStatement } from '../../rewriter/statement.js';
import type { StatementRewrite } from '../../rewriter/types.js';
import type { Schema, Table } from '../../schema/schema.js';
import { unbounded } from '../../sql-text/marker.js';
import { counted, number } from '../../text/wording.js';
import { noSuchGroup, runForJson, wantedGroup } from './ask.js';
import { rivalsOf, ruleText, subjectsOf, withLoser, type Rival } from './rivals.js';
import type { Explanation, WhyOptions } from './types.js';

/** The query runs once for each. */
const MOST_VALUES = 100;

export interface Asked {
  readonly client: ClientBase;
  readonly config: Config;
  readonly schema: Schema;
  /** The query, without an EXPLAIN or a CREATE around it, and the tables that it reads. */
  readonly sql: string;
  readonly tables: readonly Table[];
  readonly parameters: readonly unknown[];
}

/** The one JSON cell of `emitWidths`. */
interface Widths {
  readonly rows: number;
  readonly doubtful: number;
  readonly unbounded: number;
  readonly widths: readonly string[];
  readonly share: string;
  /** The share before it is rounded. */
  readonly gain: number;
}

/**
 * Ranks the values of a column by how much narrower the answer is once their rows lose. Each figure is measured
 * with the very rule that the user would paste, so it holds of any query that has ranges.
 */
export async function whyBy(
  asked: Asked,
  by: string,
  options: WhyOptions & { limit: number },
): Promise<Explanation> {
  const { client, config, schema, sql, tables, parameters } = asked;
  const session = pgSession(client);
  const subjects = await subjectsOf(by, tables, { session, config, schema });
  const possibleAnswer = (under: Config): Promise<StatementRewrite> =>
    rewriteStatement(sql, session, under, { answers: 'possible', live: options.live, guard: 'premises' });
  const { exact, ranges, count } = await outputsOf(await possibleAnswer(config), session);
  const groupBy = exact.map(({ name }) => name);
  const wanted = [...wantedGroup(options.group ?? [], groupBy)];
  const shape = {
    count,
    ranges,
    wanted: new Map(wanted.map(([index, value]) => [required(exact[index]).at, value])),
  };
  const measure = async (under: Config, before?: Widths): Promise<Widths> =>
    runForJson(client, emitWidths((await possibleAnswer(under)).sql, shape, before?.widths), parameters);

  const now = await measure(config);
  if (wanted.length > 0 && now.rows === 0) throw noSuchGroup(groupBy);
  const { rivals, total } = await rivalsOf(session, subjects, MOST_VALUES);
  const weighed: { rival: Rival; amended: Config; after: Widths }[] = [];
  for (const rival of rivals) {
    const amended = await withLoser(config, schema, rival);
    weighed.push({ rival, amended, after: await measure(amended, now) });
  }
  weighed.sort((a, b) => b.after.gain - a.after.gain || a.after.doubtful - b.after.doubtful);

  const [first] = weighed;
  const helps =
    first && (first.after.widths.some((width) => Number(width) > 0) || first.after.doubtful < now.doubtful);
  const values = weighed.slice(0, options.limit).map(({ rival: { value, keys }, after }) => ({
    ...{ value, keys, widths: after.widths, share: after.share },
    doubtful: after.doubtful,
  }));
  return {
    groupBy,
    aggregates: ranges.map(({ name }, index) => ({ name, width: now.widths[index] ?? '0' })),
    titles: ranges.map(({ name }) => name),
    total: weighed.length,
    conflicts: [],
    by: {
      column: by,
      values,
      doubtful: now.doubtful,
      rule: helps ? ruleText(first.amended, schema, first.rival) : undefined,
    },
    notes: [...schema.missing, ...limitsOf(total, [now, ...weighed.map(({ after }) => after)])],
  };
}

function limitsOf(values: number, measured: readonly Widths[]): string[] {
  const lacking = Math.max(...measured.map((one) => one.unbounded));
  return [
    values > MOST_VALUES &&
      `of ${number(values)} values, only the ${MOST_VALUES} with a rival in the most keys are weighed. An expression, such as loaded_at::date, has fewer.`,
    lacking > 0 &&
      `up to ${counted(lacking, 'row has', 'rows have')} a range without bounds, which adds no width`,
  ].filter((note) => note !== false);
}

interface Output {
  readonly name: string;
  /** Its place among the answer's columns, where a range takes two. */
  readonly at: number;
  readonly type: ValueType;
}

async function outputsOf(
  { sql, outputs = [] }: StatementRewrite,
  session: Session,
): Promise<{ exact: Output[]; ranges: Output[]; count: number }> {
  const { columns } = await session.describe(unbounded(sql)).catch(rethrowForCaller());
  const types = await valueTypes(session, columns);
  const [exact, ranges]: [Output[], Output[]] = [[], []];
  for (const { name, isRange } of outputs) {
    const at = exact.length + 2 * ranges.length;
    (isRange ? ranges : exact).push({ name, at, type: required(types[at]) });
  }
  return { exact, ranges, count: columns.length };
}
