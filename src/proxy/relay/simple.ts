import { readStatements, type Statement } from '../sql/statement.js';
import { Fields } from '../wire/fields.js';
import { isRecorded, type Planner } from './planner.js';
import { Script } from './script.js';

/** Handles a Query message. Returns a promise if the client's next message has to wait. */
export function simpleQuery(request: Buffer, planner: Planner): Promise<void> | undefined {
  const { backend } = planner;
  const sql = new Fields(request).text();
  const statements = readStatements(sql, backend);
  planner.turn++;
  if (backend.unsynced || !goTogether(statements, planner)) {
    backend.requests.drop();
    return new Script(sql, statements, planner).run();
  }
  for (const statement of statements) planner.announce(statement);
  backend.forward();
  return statements.some(({ kind }) => kind === 'copy') ? backend.caughtUp() : undefined;
}

function goTogether(statements: readonly Statement[], planner: Planner): boolean {
  for (const statement of statements) {
    if (isRecorded(statement) || !planner.passes(statement)) return false;
    planner.judge.observe(statement);
  }
  return true;
}
