import type pg from 'pg';
import { pgSession } from '../catalog/pg-session.js';
import type { Config } from '../config/types.js';
import { audit } from '../diagnose/audit/audit.js';
import { SqlState, StarchaseError } from '../errors.js';
import { checkCount } from '../options.js';
import { leadingWords, splitStatements } from '../sql-text/statements.js';
import { answerTo, type QueryContext } from './answer.js';
import type { Answer, Section } from './findings.js';
import { drawPage } from './page/page.js';
import { attempt, inSnapshot } from './snapshot.js';
import { summaryOf } from './summary.js';
import { headingOf } from './titles.js';
import type { Report, ReportOptions } from './types.js';
import { verdictOn } from './verdict.js';

const QUERY = /^(select\b|with\b|table\b|values\b|\()/;
const SETTING = /^(set|reset) (?!(session |local )?(transaction|characteristics))/;

/** One page on the queries of a script: their ranges, the conflicts behind them, and the audit. */
export async function report(
  client: pg.ClientBase,
  config: Config,
  script: string,
  values: readonly unknown[],
  { title = 'Report', maxRows = 500, live }: ReportOptions,
): Promise<Report> {
  checkCount('maxRows', maxRows);
  const session = pgSession(client);
  const { sections, ...found } = await inSnapshot(client, async () => {
    const [[database, takenAt] = []] = await session.select(`
      SELECT pg_catalog.current_database(),
        pg_catalog.to_char(pg_catalog.now() AT TIME ZONE 'UTC', 'FMDD FMMonth YYYY, HH24:MI "UTC"')`);
    return {
      database: database ?? '',
      takenAt: takenAt ?? '',
      sections: await sectionsOf(script, { client, config, values, live }),
      audit: await attempt(client, () => audit(session, config, {})),
    };
  });
  const verdicts = sections.map(verdictOn);
  const summary = summaryOf(verdicts);
  const parts = [...sections, { title: 'Audit', outcome: found.audit, offset: undefined }];
  return {
    html: drawPage({ ...found, title, maxRows, summary, verdicts }),
    summary: summary.map(({ lead, text }) => `${lead} ${text}`.trim()),
    failures: parts.flatMap(({ title, outcome, offset }) =>
      outcome instanceof Error ? { title, error: outcome, offset } : [],
    ),
  };
}

async function sectionsOf(script: string, context: QueryContext): Promise<Section[]> {
  const sections: Section[] = [];
  for (const { sql: statement, offset } of splitStatements(script)) {
    const outcome = await attempt(context.client, () => run(statement, context));
    const { title = `Query ${sections.length + 1}`, description, sql } = headingOf(statement, offset === 0);
    if (outcome) sections.push({ title, description, sql, offset, outcome });
  }
  return sections;
}

/** A setting holds for the queries after it, and has no section. */
async function run(statement: string, context: QueryContext): Promise<Answer | undefined> {
  const words = leadingWords(statement);
  if (QUERY.test(words)) return answerTo(statement, context);
  if (!SETTING.test(words)) {
    throw new StarchaseError(SqlState.refused, 'a report runs only queries and SET', {
      hint: 'It reads one snapshot, and changes nothing. Run this statement beforehand.',
    });
  }
  // The extended protocol takes one statement only, so no COMMIT can ride along.
  await context.client.query({ text: statement, queryMode: 'extended' } as pg.QueryConfig);
  return undefined;
}
