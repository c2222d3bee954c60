import { required } from '../../errors.js';
import { Text } from '../../sql-text/splice.js';
import type { ValueType } from '../ir/types.js';

/** A query that EXPLAIN takes without values for its parameters. A LIMIT is taken for a page's. */
export function withoutValues(sql: string, parameters: readonly ValueType[]): string {
  const text = new Text(sql);
  const edits = text.tokens.flatMap(({ kind, value, start, end }, index) => {
    if (kind !== 'parameter') return [];
    const { sql: type } = required(parameters[Number(value.slice(1)) - 1]);
    const isCount = /^(limit|offset|first|next)$/.test(text.word(index - 1));
    return [{ start, end, sql: isCount ? '100' : `(CAST((SELECT NULL::${type}) AS ${type}))` }];
  });
  return text.edited(edits);
}
