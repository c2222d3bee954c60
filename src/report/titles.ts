import { tokensOf } from '../sql-text/lexer.js';

/** The last block of comments above a statement: its first line is the title, and the rest describes it. */
export function headingOf(
  statement: string,
  isFirst: boolean,
): { title?: string; description: string; sql: string } {
  const comments = statement.slice(0, tokensOf(statement, 1)[0]?.start);
  // A comment on the line of the last semicolon belongs to the statement before.
  const above = isFirst ? comments : comments.replace(/^[ \t]*--.*/, '');
  const block =
    above
      .trim()
      .match(/(?:\/\*[^]*?\*\/|--.*|\n(?![ \t]*\n)|[ \t])+/g)
      ?.at(-1) ?? '';
  const [title, ...rest] = block
    .split('\n')
    .map((line) => line.replace(/^\s*(--+|\/\*+|\*+(?!\/))|\*+\/\s*$/g, '').trim())
    .filter((line) => !/^[-=*#_\s]*$/.test(line));
  return { title, description: rest.join(' '), sql: statement.slice(comments.length).trim() };
}
