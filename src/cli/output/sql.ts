import { splitStatements } from '../../sql-text/statements.js';

/** Prints a script for psql: its last statement ends in a semicolon too. */
export function printSql(script: string): void {
  const text = script.trimEnd();
  const last = splitStatements(text).at(-1);
  const isOpen = last !== undefined && last.offset + last.sql.length === text.length;
  const mayEndInComment = text.includes('--', text.lastIndexOf('\n'));
  process.stdout.write(`${text}${isOpen ? (mayEndInComment ? '\n;' : ';') : ''}\n`);
}
