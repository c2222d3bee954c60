import { readStatements, type Statement } from '../sql/statement.js';
import { Fields } from '../wire/fields.js';
import type { RawText } from '../wire/protocol.js';
import type { OptimisticRuns } from './optimistic.js';
import { isRecorded, type Planner } from './planner.js';
import { Script } from './script.js';

/** Handles a Query message. Returns a promise if the client's next message has to wait. */
export function simpleQuery(
  request: Buffer,
  planner: Planner,
  optimistic: OptimisticRuns,
): Promise<void> | undefined {
  const { backend } = planner;
  const sql = new Fields(request).text();
  const statements = readStatements(sql, backend);
  planner.turn++;
  if (backend.unsynced || !goTogether(statements, planner))
    return runApart(sql, statements, planner, optimistic);
  for (const statement of statements) planner.announce(statement);
  backend.forward();
  return statements.some(({ kind }) => kind === 'copy') ? backend.caughtUp() : undefined;
}

async function runApart(
  sql: RawText,
  statements: readonly Statement[],
  planner: Planner,
  optimistic: OptimisticRuns,
): Promise<void> {
  const [first, second] = statements;
  if (first && !second && (await optimistic.query(first))) return;
  planner.backend.requests.drop();
  await new Script(sql, statements, planner).run();
}

function goTogether(statements: readonly Statement[], planner: Planner): boolean {
  for (const statement of statements) {
    if (isRecorded(statement) || !planner.passes(statement)) return false;
    planner.judge.observe(statement);
  }
  return true;
}
