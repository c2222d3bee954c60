import { clausesOf, fromItems, has, isQuery, type Piece, type Pieces } from './tokens.js';

/**
 * Emitters put parentheses around whatever may become an operand. This drops those that plainly do nothing.
 *
 *     WHERE (((NOT a) AND (b < c)) AND (d OR e))
 *     WHERE NOT a AND b < c AND (d OR e)
 */
export function withFewerParentheses(query: Pieces): Piece[] {
  return clausesOf(query).flatMap(({ kind, head, body }) => {
    if (['SELECT', 'WHERE', 'HAVING'].includes(kind)) return [...head, ...inExpressions(body)];
    if (kind !== 'FROM') return [...head, ...inQueriesOnly(body)];
    const items = fromItems(body).flatMap((item) => {
      const on = item.findIndex(({ text }) => text === 'ON') + 1 || item.length;
      return [...inQueriesOnly(withoutOwnName(item.slice(0, on))), ...inExpressions(item.slice(on))];
    });
    return [...head, ...items];
  });
}

/** `sales AS sales` is `sales`. */
function withoutOwnName(item: Pieces): Pieces {
  const as = item.findIndex(({ text }) => text === 'AS');
  const isSame = as > 0 && item[as - 1]?.text === item[as + 1]?.text && !item[as + 2]?.inside;
  return isSame ? item.toSpliced(as, 2) : item;
}

const inQueriesOnly = (pieces: Pieces): Piece[] =>
  pieces.map((piece) => {
    const { inside } = piece;
    return inside
      ? { ...piece, inside: isQuery(inside) ? withFewerParentheses(inside) : inQueriesOnly(inside) }
      : piece;
  });

/** How loosely each word binds. Any other binds more tightly than all of these. */
const LOOSENESS = new Map([
  ['NOT', 1],
  ['AND', 2],
  ['OR', 3],
  ...['', ',', 'WHERE', 'WHEN', 'THEN', 'ELSE', 'AS'].map((word) => [word, 3] as const),
]);

function inExpressions(pieces: Pieces): Piece[] {
  // The AND of a BETWEEN binds otherwise, and the rows of VALUES are no operands.
  const isPlain = !has(pieces, 'BETWEEN', 'VALUES');
  return pieces.flatMap((piece, place): Pieces => {
    if (!piece.inside) return [piece];
    if (isQuery(piece.inside)) return [{ ...piece, inside: withFewerParentheses(piece.inside) }];
    const inside = inExpressions(piece.inside);
    const [before = '', after = ''] = [pieces[place - 1]?.text, pieces[place + 1]?.text];
    const [first, ...rest] = inside;
    if (!first || !isPlain || piece.text !== '(' || has(inside, ',', 'VALUES', 'TABLE') || after === 'NOT') {
      return [{ ...piece, inside }];
    }
    const own = Math.max(0, ...['NOT', 'AND', 'OR'].map((word, rank) => (has(inside, word) ? rank + 1 : 0)));
    const isOneWord = inside.every(({ spaced }, at) => at === 0 || !spaced);
    const allowed = Math.min(
      LOOSENESS.get(before) ?? -1,
      LOOSENESS.get(after) ?? (isOneWord && after === 'IS' ? 0 : -1),
    );
    // People misread NOT a < b, and a AND b OR c.
    const isClear = before !== 'NOT' || isOneWord;
    if (own > allowed || !isClear || (own === 2 && [before, after].includes('OR')))
      return [{ ...piece, inside }];
    return [
      { ...first, spaced: piece.spaced || place > 0, remarks: [...piece.remarks, ...first.remarks] },
      ...rest,
    ];
  });
}
