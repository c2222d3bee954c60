import type { Node } from '@pgsql/types';
import type { ClientBase } from 'pg';
import { pgSession } from '../../catalog/pg-session.js';
import {
  aggregateCall,
  emitWhy,
  fingerprint,
  ref,
  soleBlock,
  MOST_VERSIONS,
  Names,
  print,
  required,
  unbounded,
  type Block,
  type Query,
} from '../../compiler/index.js';
import type { Config } from '../../config/types.js';
import { SqlState, StarchaseError } from '../../errors.js';
import { forCaller } from '../../rewriter/failure.js';
import { hintsFor } from '../../rewriter/hints.js';
import { analyse, locatingFaults } from '../../rewriter/statement.js';
import { wholeNumber } from '../options.js';
import { counted, listed, number } from '../wording.js';
import type { Explanation, RankedConflict, WhyOptions } from './types.js';

/** The one JSON cell that `emitWhy`'s statement returns. */
interface Findings {
  readonly groupCount: number;
  readonly widths: readonly string[];
  readonly total: number;
  readonly conflicts: readonly RankedConflict[];
  /** Keys with too many versions to weigh. */
  readonly tooLarge: readonly Pick<RankedConflict, 'table' | 'key'>[];
}

/** Ranks the conflicts behind the ranges of one analytic query. */
export async function why(
  client: ClientBase,
  config: Config,
  sql: string,
  parameters: readonly unknown[] = [],
  options: WhyOptions = {},
): Promise<Explanation> {
  const limit = wholeNumber('limit', options.limit ?? 20);
  const session = pgSession(client);
  const analysis = await analyse(sql, session, config, { guard: 'premises', isAsWritten: true });
  if (!analysis?.bound) throw noRanges(analysis?.schema.missing[0]);
  const { schema, bound } = analysis;
  const { plan, guard = 'true' } = bound;
  const block = blockOf(plan.query);

  const { groupBy, aggregates } = await locatingFaults(sql, () => namesIn(plan.query, block));
  const wanted = wantedGroup(options.group ?? [], groupBy);
  const text = await locatingFaults(sql, async () => {
    const hints = await hintsFor(plan, session, options.live === true);
    return emitWhy({ plan, block, wanted, hints }, limit, guard);
  });
  const { groupCount, widths, total, conflicts, tooLarge } = await run(client, text, parameters);
  if (wanted.size > 0 && groupCount === 0) {
    const hint = `The query groups by ${listed(groupBy)}. Its possible answer lists the groups.`;
    throw new StarchaseError(SqlState.invalidOption, 'the answer has no such group, in any repair', { hint });
  }
  const unweighed = tooLarge.map(
    ({ table, key }) =>
      `key ${listed(key)} of ${table} is left out, with its facts: its candidates combine in over ${number(MOST_VERSIONS)} ways. Settle it first.`,
  );
  return {
    groupBy,
    aggregates: aggregates.map((name, index) => ({ name, width: widths[index] ?? '0' })),
    total,
    conflicts,
    notes: [...schema.missing, ...unweighed],
  };
}

async function run(client: ClientBase, text: string, parameters: readonly unknown[]): Promise<Findings> {
  try {
    const types = { getTypeParser: () => JSON.parse };
    const { rows } = await client.query<[Findings]>({
      text: unbounded(text),
      values: [...parameters],
      rowMode: 'array',
      types,
    });
    return required(rows[0])[0];
  } catch (error) {
    throw forCaller(error);
  }
}

function noRanges(missing: string | undefined): StarchaseError {
  return new StarchaseError(SqlState.refused, 'this statement has no ranges to explain', {
    hint:
      missing ??
      'Give a query that aggregates over a table with a declared key. An audit lists all conflicts.',
  });
}

function blockOf({ input }: Query): Block {
  const block = soleBlock(input);
  if (block) return block;
  const [what, hint] =
    input.kind === 'standard'
      ? ['a query that only lists rows', 'Add an aggregate such as count(*), and a GROUP BY.']
      : input.kind === 'union'
        ? ['a UNION ALL', 'Ask about one branch at a time.']
        : ['a query of several blocks', 'Ask about one grouped subquery at a time, or use --by.'];
  throw new StarchaseError(SqlState.refused, `why cannot explain ${what}`, { hint });
}

/** A grouping column or an aggregate goes by the name of its output, or else by its SQL. */
function namesIn(
  { columns }: Query,
  { groups, ...block }: Block,
): { groupBy: string[]; aggregates: string[] } {
  const names = new Names();
  const outputName = (value: Node): string | undefined =>
    columns.find((column) => fingerprint(column.value) === fingerprint(value))?.name;
  return {
    groupBy: groups.keys.map((key, index) =>
      names.fresh(outputName(ref(required(block.keys[index]))) ?? print(key)),
    ),
    aggregates: groups.aggregates.map((aggregate, index) => {
      const call = aggregateCall(aggregate, print(aggregate.argument)).replace(/^count\(1\)$/, 'count(*)');
      return names.fresh(outputName(ref(required(block.aggregates[index]))) ?? call);
    }),
  };
}

function wantedGroup(
  group: NonNullable<WhyOptions['group']>,
  names: readonly string[],
): Map<number, string | null> {
  const hint = names.length > 0 ? `The query groups by ${listed(names)}.` : 'The query has no GROUP BY.';
  const entries = Object.entries(group).map(([name, value]): [number, string | null] => {
    const index = Array.isArray(group) ? Number(name) : names.indexOf(name);
    if (names[index] !== undefined) return [index, value === null ? null : String(value)];
    const fault =
      index < 0 ? `no grouping column is named "${name}"` : `a group has ${counted(names.length, 'value')}`;
    throw new StarchaseError(SqlState.invalidOption, fault, { hint });
  });
  return new Map(entries);
}
