import {
  findingsIn,
  nameInAudit,
  type AuditFinding,
  type FindingExample,
} from '../../diagnose/audit/findings.js';
import type { Audit, TableAudit } from '../../diagnose/audit/types.js';
import type { TextResult } from '../../results/types.js';
import { listed } from '../../text/wording.js';
import { shownCandidates, shownValue } from './candidates.js';
import { jsonColumn, numberColumn, tabulate, textColumn } from './columns.js';

const COUNTS = {
  rows: 'rows',
  keys: 'keys',
  duplicates: 'duplicates',
  conflicts: 'conflicts',
  null_keys: 'nullKeys',
} as const;

/** Gravest first. */
const FAULTS: Readonly<Record<string, (finding: AuditFinding) => string>> = {
  conflicts: () => 'conflicts',
  dependency_conflicts: ({ dimension }) => `conflicts by ${dimension}`,
  overlaps: () => 'periods overlap',
  copies: () => 'exact copies',
  orphans: ({ dimension }) => `not in ${dimension}`,
};

/** The summary, then what widens a range or skews a total, then the rules' work. NULLs are ordinary, and come last. */
export function auditForPeople(audit: Audit): TextResult[] {
  const listOf = <Item>(itemsOf: (table: TableAudit) => readonly Item[]): (Item & { name: string })[] =>
    audit.tables.flatMap((table) =>
      itemsOf(table).map((item) => ({ ...item, name: nameInAudit(audit, table) })),
    );
  const nameColumn = textColumn('table', ({ name }: { name: string }) => name);
  const summary = tabulate(
    listOf((table) => [table]),
    [
      nameColumn,
      textColumn('key', ({ key }) => key.join(', ') || '(none)'),
      ...Object.entries(COUNTS).map(([name, count]) =>
        numberColumn(name, (table: TableAudit) =>
          table.key.length > 0 || count === 'rows' || count === 'duplicates' ? table[count] : '',
        ),
      ),
    ],
  );
  const findings = listOf((table) => [
    ...findingsIn(table),
    // Without a key, each copy counts again in every total.
    { finding: 'copies', count: table.key.length > 0 ? 0 : table.duplicates },
  ]);
  const rules = tabulate(
    listOf((table) => table.rules),
    [
      nameColumn,
      textColumn('rule', ({ rule }) => rule),
      numberColumn('settled', ({ settled }) => settled),
      numberColumn('conflicts_left', ({ conflicts }) => conflicts),
    ],
  );
  const gaps = tabulate(
    listOf((table) => table.columns.filter(({ missing, partial }) => missing + partial > 0)),
    [
      nameColumn,
      textColumn('column', ({ column }) => column),
      numberColumn('missing', ({ missing }) => missing),
      numberColumn('partial', ({ partial }) => partial),
    ],
  );
  return [summary, ...[faultsAmong(findings), rules, gaps].filter(({ rows }) => rows.length > 0)];
}

/** What is wrong in each column, with one example on a line. */
function faultsAmong(findings: readonly (AuditFinding & { name: string })[]): TextResult {
  const rows = Object.entries(FAULTS).flatMap(([kind, title]) =>
    findings
      .filter(({ finding, count }) => finding === kind && count > 0)
      .toSorted((a, b) => b.count - a.count)
      .flatMap((fault) => {
        const [first = '', ...rest] = (fault.examples ?? []).map(shownExample);
        return [
          [fault.name, fault.column ?? '', title(fault), String(fault.count), first],
          ...rest.map((example) => ['', '', '', '', example]),
        ];
      }),
  );
  const names = ['table', 'column', 'finding', 'count', 'examples'];
  return { columns: names.map((name) => ({ name, kind: name === 'count' ? 'number' : 'text' })), rows };
}

function shownExample({ key, from, candidates }: FindingExample): string {
  if (!candidates) return listed(key);
  return `${listed(key)}${from ? ` from ${from}` : ''}: ${shownCandidates(candidates.map(shownValue))}`;
}

/** Every figure, zeros too, in one shape for programs. */
export function auditAsRows(audit: Audit): TextResult {
  const findings = audit.tables.flatMap((table) =>
    [
      ...Object.entries(COUNTS).map(([finding, count]) => ({ finding, count: table[count] })),
      ...table.rules.map(({ rule, settled }) => ({ finding: `settled_by_${rule}`, count: settled })),
      ...findingsIn(table),
    ].map((finding: AuditFinding) => ({ ...finding, schema: table.schema, table: table.table })),
  );
  const names = ['schema', 'table', 'column', 'finding', 'dimension'] as const;
  return tabulate(findings, [
    ...names.map((name) => textColumn(name, (finding: (typeof findings)[number]) => finding[name])),
    numberColumn('count', ({ count }) => count),
    jsonColumn('examples', ({ examples = [] }) => examples),
  ]);
}
