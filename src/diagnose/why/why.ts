import type { ClientBase } from 'pg';
import { pgSession } from '../../catalog/pg-session.js';
import { emitWhy, MOST_VERSIONS, namedParts, tablesReadBy, type NamedPart } from '../../compiler/index.js';
import type { Config } from '../../config/types.js';
import { SqlState, StarchaseError } from '../../errors.js';
import { checkCount } from '../../options.js';
import { analyse, locatingFaults } from '../../rewriter/analysis.js';
import { hintsFor } from '../../rewriter/hints.js';
import { Names } from '../../sql-text/identifiers.js';
import { listed, number } from '../../text/wording.js';
import { inOneSnapshot } from '../snapshot.js';
import { noSuchGroup, runForJson, wantedGroup } from './ask.js';
import { whyBy } from './by.js';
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

/** Ranks the conflicts behind the ranges of one analytic query, or the values of a column behind those. */
export async function why(
  client: ClientBase,
  config: Config,
  sql: string,
  parameters: readonly unknown[],
  options: WhyOptions,
): Promise<Explanation> {
  const limit = checkCount('limit', options.limit ?? 20);
  const session = pgSession(client);
  const { by, live } = options;
  const analysis = await analyse(sql, session, config, { guard: 'premises', isAsWritten: true });
  if (!analysis?.bound) {
    const usual =
      'Give a query that aggregates over a table with a declared key. An audit lists all conflicts.';
    const hint = analysis?.schema.missing[0] ?? usual;
    throw new StarchaseError(SqlState.refused, 'this statement has no ranges to explain', { hint });
  }
  const { schema, bound } = analysis;
  const { plan, envelope, guard = 'true' } = bound;
  const query = { sql: envelope.query, tables: tablesReadBy(plan.query), parameters };
  const asked = { client, session, config, schema, ...query, options: { ...options, limit } };
  if (by !== undefined) return inOneSnapshot(client, () => whyBy(by, asked));

  const parts = await locatingFaults(sql, () => namedParts(plan));
  const groupBy = [...new Set(parts.flatMap((part) => part.groupBy))];
  const wanted = wantedGroup(options.group ?? [], groupBy);
  const weighAll = async (): Promise<(NamedPart & Findings)[]> => {
    const found = [];
    for (const part of parts) {
      const places = [...wanted].map(
        ([at, value]) => [part.groupBy.indexOf(groupBy[at] ?? ''), value] as const,
      );
      const own = new Map(places.filter(([at]) => at >= 0));
      const text = await locatingFaults(sql, async () =>
        emitWhy(
          { ...part, hints: await hintsFor(part.plan, session, live === true), wanted: own },
          limit,
          guard,
        ),
      );
      found.push({ ...part, ...(await runForJson<Findings>(text, asked)) });
    }
    return found;
  };
  const found = await (parts.length > 1 ? inOneSnapshot(client, weighAll) : weighAll());
  if (wanted.size > 0 && found.every((part) => part.groupCount === 0 || part.groupBy.length === 0))
    throw noSuchGroup(groupBy);

  const [names, titles] = [new Names(), new Names()];
  return {
    groupBy,
    aggregates: found.flatMap(({ aggregates, widths }) =>
      aggregates.map(({ name }, index) => ({ name: names.fresh(name), width: widths[index] ?? '0' })),
    ),
    titles: found.flatMap(({ aggregates }) => aggregates.map(({ title }) => titles.fresh(title))),
    total: found.reduce((sum, { total }) => sum + total, 0),
    conflicts: inOneList(found, groupBy).slice(0, limit),
    notes: [...new Set([...schema.missing, ...found.flatMap((part) => limitsOf(part, wanted.size > 0))])],
  };
}

/** A conflict has an entry for each part that it moves, with no figures for the aggregates of the others. */
function inOneList(found: readonly (NamedPart & Findings)[], groupBy: readonly string[]): RankedConflict[] {
  const conflicts = found.flatMap((part) =>
    part.conflicts.map((conflict) => {
      const widths = found.flatMap((other) =>
        other === part ? conflict.widths : other.aggregates.map(() => ''),
      );
      if (part.kind === 'rows') return { ...conflict, widths, groupCount: 0, groups: [] };
      const places = groupBy.map((name) => part.groupBy.indexOf(name));
      const groups = conflict.groups.map((values) => places.map((at) => values[at] ?? null));
      return { ...conflict, widths, groups };
    }),
  );
  return conflicts.toSorted((a, b) => Number(b.share) - Number(a.share));
}

function limitsOf({ kind, aggregates, tooLarge }: NamedPart & Findings, isNarrowed: boolean): string[] {
  const composed =
    'this query is composed: the figures are of the blocks that read its tables, before what it then does with them. ' +
    (isNarrowed
      ? 'Conflicts in other groups may reach this one too, as through a window'
      : 'A conflict here may not reach the final answer');
  return [
    ...(kind === 'whole' ? [] : [composed]),
    ...(kind === 'rows'
      ? [`${aggregates[0]?.name} counts the rows that a conflict puts in doubt, once for each version`]
      : []),
    ...tooLarge.map(
      ({ table, key }) =>
        `key ${listed(key)} of ${table} is left out, with its facts: its candidates combine in over ${number(MOST_VERSIONS)} ways. Settle it first.`,
    ),
  ];
}
