import { scanSync } from 'libpg-query';
import { positionOf } from '../faults.js';

/** Where the token at `position` of our own SQL stands in the user's, if it stands there just once. */
export function sameTokenIn(original: string, ours: string, position: number): number | undefined {
  const location = Buffer.byteLength([...ours].slice(0, position - 1).join(''));
  const [first, next, last] = scanSync(ours).tokens.filter((token) => token.start >= location);
  // We put a table's name before every column.
  const wanted = (next?.text === '.' ? last : first)?.text.toLowerCase();
  const [found, other] = scanSync(original).tokens.filter((token) => token.text.toLowerCase() === wanted);
  return found && !other ? positionOf(original, found.start) : undefined;
}
