import { Lexer, replaceTokens } from '../../sql-text/lexer.js';
import { masked } from '../wire/encoding.js';
import type { RawText } from '../wire/protocol.js';

const MASKED_BACKSLASH = masked('\\');

/** For standard_conforming_strings = off: masks backslash escapes, so that strings end where the server ends them. */
export function maskEscapes(sql: RawText): RawText {
  const mask = (escape: RawText): RawText => MASKED_BACKSLASH + masked(escape.charAt(1));
  const inString = ({ text }: Lexer): RawText | undefined =>
    text.startsWith("'") ? text.replace(/\\./gs, mask) : undefined;
  return replaceTokens(sql, inString, false);
}

/** For a parser that knows only the standard: puts an E before the strings with masked escapes. */
export function spellOutEscapes(sql: RawText): RawText {
  if (!sql.includes(MASKED_BACKSLASH)) return sql;
  return replaceTokens(sql, ({ text }) =>
    text.startsWith("'") && text.includes(MASKED_BACKSLASH) ? ` E${text}` : undefined,
  );
}
