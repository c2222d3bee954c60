import type { ClientBase } from 'pg';
import { pgSession } from '../../catalog/pg-session.js';
import { tablesReadBy } from '../../compiler/index.js';
import type { Config } from '../../config/types.js';
import { SqlState, StarchaseError } from '../../errors.js';
import { analyse } from '../../rewriter/statement.js';
import { wholeNumber } from '../options.js';
import { inOneSnapshot } from '../snapshot.js';
import { whyBy } from './by.js';
import type { Explanation, WhyOptions } from './types.js';
import { why } from './why.js';

export async function explain(
  client: ClientBase,
  config: Config,
  sql: string,
  parameters: readonly unknown[] = [],
  options: WhyOptions = {},
): Promise<Explanation> {
  if (options.by === undefined) return why(client, config, sql, parameters, options);
  const limit = wholeNumber('limit', options.limit ?? 20);
  const analysis = await analyse(sql, pgSession(client), config);
  if (!analysis?.bound) throw new StarchaseError(SqlState.refused, 'this statement has no ranges to explain');
  const { schema, bound } = analysis;
  const { by } = options;
  return inOneSnapshot(client, () =>
    whyBy(
      {
        client,
        config,
        schema,
        sql: bound.envelope.query,
        tables: tablesReadBy(bound.plan.query),
        parameters,
      },
      by,
      { ...options, limit },
    ),
  );
}
