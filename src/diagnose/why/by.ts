import type { Session } from '../../catalog/session.js';
import { valueTypes } from '../../catalog/types.js';
import { emitWidths, type ValueType } from '../../compiler/index.js';
import type { Config } from '../../config/types.js';
import { required } from '../../errors.js';
import { rethrowForCaller } from '../../rewriter/failure.js';
import { rewriteStatement } from '../../rewriter/statement.js';
import type { StatementRewrite } from '../../rewriter/types.js';
import { unbounded } from '../../sql-text/marker.js';
import { counted, number } from '../../text/wording.js';
import { noSuchGroup, runForJson, wantedGroup, type Asked } from './ask.js';
import { rivalsOf, ruleText, subjectsOf, withLoser, type Rival } from './rivals.js';
import type { Explanation } from './types.js';

/** The query runs once for each. */
const MOST_VALUES = 100;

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
export async function whyBy(by: string, asked: Asked): Promise<Explanation> {
  const { session, config, schema, sql, options } = asked;
  const subjects = await subjectsOf(by, asked);
  const possibleAnswer = (under: Config): Promise<StatementRewrite> =>
    rewriteStatement(sql, session, under, { answers: 'possible', live: options.live, guard: 'premises' });
  const { exact, ranges, count } = await outputsOf(await possibleAnswer(config), session);
  const groupBy = exact.map(({ name }) => name);
  const group = [...wantedGroup(options.group ?? [], groupBy)];
  const wanted = new Map(group.map(([index, value]) => [required(exact[index]).at, value]));
  const shape = { count, ranges, wanted };
  const measure = async (under: Config, before?: Widths): Promise<Widths> =>
    runForJson(emitWidths((await possibleAnswer(under)).sql, shape, before?.widths), asked);

  const now = await measure(config);
  if (wanted.size > 0 && now.rows === 0) throw noSuchGroup(groupBy);
  const { rivals, total } = await rivalsOf(session, subjects, MOST_VALUES);
  const weighed: (Rival & Widths & { amended: Config })[] = [];
  for (const rival of rivals) {
    const amended = await withLoser(config, schema, rival);
    weighed.push({ ...rival, ...(await measure(amended, now)), amended });
  }
  weighed.sort((a, b) => b.gain - a.gain || a.doubtful - b.doubtful);

  const [first] = weighed;
  const helps = first && (first.widths.some((width) => Number(width) > 0) || first.doubtful < now.doubtful);
  const rule = helps ? ruleText(first.amended, schema, first) : undefined;
  const values = weighed
    .slice(0, options.limit)
    .map(({ value, keys, widths, share, doubtful }) => ({ value, keys, widths, share, doubtful }));
  return {
    groupBy,
    aggregates: ranges.map(({ name }, index) => ({ name, width: now.widths[index] ?? '0' })),
    titles: ranges.map(({ name }) => name),
    total: weighed.length,
    conflicts: [],
    by: { column: by, values, doubtful: now.doubtful, rule },
    notes: [...schema.missing, ...limitsOf(total, [now, ...weighed])],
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
