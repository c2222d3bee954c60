import { tokensOf } from '../../sql-text/lexer.js';

/** Where the token at `position` of our own SQL stands in the user's, if it stands there just once. */
export function sameTokenIn(original: string, ours: string, position: number): number | undefined {
  const [first, next, last] = tokensOf([...ours].slice(position - 1).join(''), 3);
  // We put a table's name before every column.
  const { kind, value } = (next?.symbol === '.' ? last : first) ?? {};
  const [found, other] = tokensOf(original).filter((token) => token.kind === kind && token.value === value);
  return found && !other ? [...original.slice(0, found.start)].length + 1 : undefined;
}
