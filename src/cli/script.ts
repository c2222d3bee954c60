import { buffer } from 'node:stream/consumers';
import { splitStatements } from '../sql-text/statements.js';
import { decodeText, readText } from '../text/decode.js';
import type { SqlInput } from './excerpt.js';
import { ScriptError, UsageError } from './messages.js';
import type { SqlOptions } from './options.js';

/** The script and its statements, of which there is at least one. */
export async function readScript(
  argument: string | undefined,
  { file }: SqlOptions,
): Promise<SqlInput & { statements: ReturnType<typeof splitStatements> }> {
  const script = await readInput(argument, file);
  const statements = splitStatements(script.text);
  if (statements.length > 0) return { ...script, statements };
  throw new UsageError('no SQL was given', 'Pass it as an argument, with -f FILE, or on standard input.');
}

/** The SQL from the argument, the file or standard input. `-` also names standard input. */
async function readInput(argument: string | undefined, file: string | undefined): Promise<SqlInput> {
  if (argument !== undefined && file !== undefined) {
    throw new UsageError('the SQL was given both as an argument and with --file', 'Give only one of them.');
  }
  if (file !== undefined && file !== '-') return { text: await readText(file), file };
  if (argument !== undefined && argument !== '-') {
    if (/^\S+\.sql$/i.test(argument)) throw new UsageError('the argument is not SQL', `Use -f ${argument}.`);
    // `"$(cat query.sql)"` keeps a byte-order mark.
    return { text: argument.replace(/^\ufeff/, '') };
  }
  if (process.stdin.isTTY && (argument ?? file) !== '-') return { text: '' };
  return { text: decodeText(await buffer(process.stdin), 'standard input') };
}

/** Runs `work` on the SQL that starts at `offset`, so that an error's position is shown in the script. */
export async function inScript<T>(script: SqlInput, work: () => Promise<T>, offset = 0): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw new ScriptError(error, script, offset);
  }
}
