import type { ClientBase } from 'pg';
import { pgSession } from '../../catalog/pg-session.js';
import {
  emitWidths,
  required,
  unbounded,
  type AnswerShape,
  type Schema,
  type Table,
} from '../../compiler/index.js';
import type { Config } from '../../config/types.js';
import { forCaller } from '../../rewriter/failure.js';
import { rewriteStatement } from '../../rewriter/statement.js';
import { selectJson } from '../select.js';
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
  const { client, config, schema, tables, parameters } = asked;
  const session = pgSession(client);
  const subjects = await subjectsOf(by, tables, { session, config, schema });
  const { exact, ranges, count } = await outputsOf(asked);
  const groupBy = exact.map(({ name }) => name);
  const wanted = [...wantedGroup(options.group ?? [], groupBy)];
  const shape: AnswerShape = {
    ...{ count, ranges },
    wanted: new Map(wanted.map(([index, value]) => [required(exact[index]).at, value])),
  };
  const measure = async (under: Config, before?: Widths): Promise<Widths> => {
    const answer = await possibleAnswer({ ...asked, config: under }, 'both', options.live);
    return runForJson(client, emitWidths(answer, shape, before?.widths), parameters);
  };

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

async function possibleAnswer(
  { client, config, sql }: Asked,
  bounds: 'both' | 'glb',
  live?: boolean,
): Promise<string> {
  const options = { answers: 'possible', bounds, live, guard: 'premises' } as const;
  return (await rewriteStatement(sql, pgSession(client), config, options)).sql;
}

interface Output {
  readonly name: string;
  readonly at: number;
}

/** With one bound an answer keeps the query's own columns, so those whose names change with both are its ranges. */
async function outputsOf(
  asked: Asked,
): Promise<{ exact: Output[]; ranges: (Output & AnswerShape['ranges'][number])[]; count: number }> {
  const [own, both] = [await fieldsOf(asked, 'glb'), await fieldsOf(asked, 'both')];
  const types = await selectJson<Record<number, { name: string; sql: string }>>(
    pgSession(asked.client),
    `SELECT json_object_agg(oid, json_build_object('name', typname, 'sql', format_type(oid, NULL)))
    FROM pg_catalog.pg_type WHERE oid IN (${both.map(({ dataTypeID }) => dataTypeID).join(', ')})`,
  );
  const found: Awaited<ReturnType<typeof outputsOf>> = { exact: [], ranges: [], count: both.length };
  for (const { name } of own) {
    const at = found.exact.length + 2 * found.ranges.length;
    const field = required(both[at]);
    if (field.name === name) found.exact.push({ name, at });
    else found.ranges.push({ name, at, type: required(types[field.dataTypeID]) });
  }
  return found;
}

async function fieldsOf(
  asked: Asked,
  bounds: 'both' | 'glb',
): Promise<{ name: string; dataTypeID: number }[]> {
  const text = unbounded(`SELECT * FROM (\n${await possibleAnswer(asked, bounds)}\n) answer LIMIT 0`);
  try {
    return (await asked.client.query({ text, values: [...asked.parameters], rowMode: 'array' })).fields;
  } catch (error) {
    throw forCaller(error);
  }
}
