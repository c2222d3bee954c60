import type { RuleCheck } from '../compiler/index.js';
import type { RulesDeclaration } from '../config/types.js';
import { configError } from '../errors.js';
import type { Table } from '../schema/schema.js';
import { unbounded } from '../sql-text/marker.js';
import { tableName } from '../sql-text/quote.js';
import type { Session } from './session.js';

/** By their tables' OIDs. */
export type DeclaredRules = Map<
  number,
  { readonly declaration: RulesDeclaration; readonly checks: readonly RuleCheck[] }
>;

/** Has Postgres type these tables' rules, so that a fault is told with its line and not as one of the query's. */
export async function checkRules(
  session: Session,
  { declaredRules }: { readonly declaredRules: DeclaredRules },
  tables: readonly Table[],
): Promise<void> {
  for (const [oid, table] of new Map(tables.map((table) => [table.oid, table]))) {
    const checks = declaredRules.get(oid)?.checks ?? [];
    if (checks.length === 0) continue;
    const list = checks.map(({ sql }) => `(${sql}) IS NULL`);
    const sql = unbounded(`SELECT\n${list.join(',\n')}\nFROM ${tableName(table)}`);
    await session
      .describe(sql)
      .catch((error: Error & { code?: string; position?: string; hint?: string }) => {
        // Only these classes are about the statement: data, feature and syntax.
        if (!/^(22|0A|42)\w{3}$/.test(error.code ?? '') || error.code === '42501') throw error;
        // Each check is one line.
        const line = [...sql].slice(0, Number(error.position ?? 0)).filter((c) => c === '\n').length - 1;
        const origin = checks[line]?.origin ?? declaredRules.get(oid)?.declaration.origin ?? '';
        throw configError(origin, error.message, error.hint ?? "Check this rule against the columns' types.");
      });
  }
}
