import { scanSync } from 'libpg-query';
import { required } from '../faults.js';
import type { ValueType } from '../ir/types.js';
import { Text } from './splice.js';

/** A query that EXPLAIN takes without values for its parameters. A LIMIT is taken for a page's. */
export function withoutValues(sql: string, parameters: readonly ValueType[]): string {
  const edits = scanSync(sql).tokens.flatMap(({ text, start, end }, index, tokens) => {
    if (!/^\$\d+$/.test(text)) return [];
    const { sql: type } = required(parameters[Number(text.slice(1)) - 1]);
    const isCount = /^(limit|offset|first|next)$/i.test(tokens[index - 1]?.text ?? '');
    return [{ start, end, sql: isCount ? '100' : `(CAST((SELECT NULL::${type}) AS ${type}))` }];
  });
  return edits.length > 0 ? new Text(sql).edited(edits) : sql;
}
