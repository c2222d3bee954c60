import { readStatements, type Statement } from '../sql/statement.js';
import { Fields } from '../wire/fields.js';
import { changesPrepared, type Interceptor } from './interceptor.js';
import { Script } from './script.js';

/** Handles a Query message. Returns a promise if the client's next message has to wait. */
export function simpleQuery(request: Buffer, interceptor: Interceptor): Promise<void> | undefined {
  const { backend } = interceptor;
  const sql = new Fields(request).text();
  const statements = readStatements(sql, backend);
  interceptor.generation++;
  if (backend.unsynced || !passTogether(statements, interceptor)) {
    backend.requests.drop();
    return new Script(sql, statements, interceptor).run();
  }
  for (const statement of statements) interceptor.beforeRun(statement);
  backend.forward();
  return statements.some(({ kind }) => kind === 'copy') ? backend.caughtUp() : undefined;
}

function passTogether(statements: readonly Statement[], interceptor: Interceptor): boolean {
  for (const statement of statements) {
    if (changesPrepared(statement) || !interceptor.passes(statement)) return false;
    interceptor.rewriter.observe(statement);
  }
  return true;
}
