import type { RangeTableSample } from '@pgsql/types';
import { routineName } from '../parse/tree.js';
import { col, sql, verbatim, type Sql } from '../sql/expressions.js';
import type { Span, Text } from '../../sql-text/splice.js';

/** TABLESAMPLE takes only tables. The chosen rows are sampled one by one, so all of them are read. */

const methodOf = ({ method }: RangeTableSample): string => routineName(method).name;

export const canSample = (sample: RangeTableSample): boolean =>
  /^(bernoulli|system|system_rows)$/.test(methodOf(sample)) && sample.args?.length === 1;

export interface Sampling {
  /** Of the TABLESAMPLE clause. */
  readonly span: Span;
  readonly where: readonly Sql[];
  readonly limit?: Sql;
}

/** `row` is the alias of the chosen rows, and `read` gives the SQL of an argument. */
export function sampling(
  sample: RangeTableSample,
  text: Text,
  row: string,
  read: (span: Span) => string,
): Sampling {
  const method = text.indexAt(sample.location);
  const argument = (open: number): { sql: Sql; close: number } => {
    const close = text.next(open + 1);
    return { sql: verbatim(read(text.span(open, close))), close };
  };
  const size = argument(text.endOfName(method, sample.method?.length ?? 1) + 1);
  const seed = sample.repeatable && argument(size.close + 2);
  const span = text.span(method - 1, (seed ?? size).close);
  if (methodOf(sample) === 'system_rows') return { span, where: [], limit: size.sql };
  const draw = seed
    ? sql`pg_catalog.hashtext(${col(row)}::text || ${seed.sql}::float8) / 2 ^ 32 + 0.5`
    : sql`pg_catalog.random()`;
  return { span, where: [sql`${draw} < ${size.sql}::float4 / 100`] };
}
