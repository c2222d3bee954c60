import type { Node } from '@pgsql/types';
import type { ClientBase } from 'pg';
import { pgSession } from '../../catalog/pg-session.js';
import {
  aggregateCall,
  aggregateRef,
  emitWhy,
  fingerprint,
  keyRef,
  MOST_VERSIONS,
  Names,
  print,
  required,
  unbounded,
  type Answer,
  type Groups,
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
  const analysis = await analyse(sql, session, config, { guard: 'premises' });
  if (!analysis?.bound) throw noRanges(analysis?.schema.missing[0]);
  const { schema, bound } = analysis;
  const { answer, typing, guard = 'true' } = bound;
  const groups = groupsOf(answer);

  const { groupBy, aggregates } = await locatingFaults(sql, () => namesIn(answer, groups));
  const wanted = wantedGroup(options.group ?? [], groupBy);
  const text = await locatingFaults(sql, async () => {
    const { repairs } = schema;
    const hints = await hintsFor(answer, session, { repairs, typing, live: options.live === true });
    const question = { answer, groups, wanted, typeOf: typing.typesOf(answer), repairs, hints };
    return emitWhy(question, typing, limit, guard);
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

function groupsOf({ source }: Answer): Groups {
  if (source.kind === 'groups') return source;
  const [what, hint] =
    source.kind === 'rows'
      ? ['a query that only lists rows', 'Add an aggregate such as count(*), and a GROUP BY.']
      : ['a UNION ALL', 'Ask about one branch at a time.'];
  throw new StarchaseError(SqlState.refused, `why cannot explain ${what}`, { hint });
}

/** A grouping column or an aggregate goes by the name of its output, or else by its SQL. */
function namesIn({ columns }: Answer, groups: Groups): { groupBy: string[]; aggregates: string[] } {
  const names = new Names();
  const outputName = (value: Node): string | undefined =>
    columns.find((column) => fingerprint(column.value) === fingerprint(value))?.name;
  return {
    groupBy: groups.keys.map((key, index) => names.fresh(outputName(keyRef(index)) ?? print(key))),
    aggregates: groups.aggregates.map((aggregate, index) => {
      const call = aggregateCall(aggregate, print(aggregate.argument)).replace(/^count\(1\)$/, 'count(*)');
      return names.fresh(outputName(aggregateRef(index)) ?? call);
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
