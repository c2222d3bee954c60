import type { Node } from '@pgsql/types';
import type { RulesDeclaration, RulesInput, SqlDeclaration } from '../../config/types.js';
import { configError, required } from '../../errors.js';
import { declaredColumns } from '../../schema/declared.js';
import { withRules } from '../../schema/rules.js';
import type { Column, Dependency, Period, RowOrderKey, Rules, Schema, Table } from '../../schema/schema.js';
import { print } from '../parse/print.js';
import { hasZone, isLocalTime, overOwnRow, readsSession, type ParsedRules } from './checks.js';
import { columnsInRule, placeAmong } from './expressions.js';

/** An expression over a table's row that Postgres accepts just if a rule is well typed. */
export interface RuleCheck {
  readonly origin: string;
  readonly sql: string;
}

/** Resolves a table's rules. What only Postgres can judge of them, such as their types, is left in `checks`. */
export function applyRules(
  bare: Table,
  declaration: RulesDeclaration,
  parsed: ParsedRules,
  routine: Schema['routine'],
): { table: Table; checks: RuleCheck[] } {
  const table = withNullableColumns(bare, declaration);
  const { nullKeysEqual, fill, majority, originOf } = declaration;
  const checks: RuleCheck[] = [];
  let mayVary = false;
  const columnOf = (name: string, origin: string): Column =>
    required(declaredColumns(table, [name], origin)[0]);
  const expressionOf = (entry: SqlDeclaration, check: (sql: string) => string, isOrder = false): Node => {
    const { value, descending, nullsFirst } = required(parsed.get(entry));
    if (!isOrder && (descending ?? nullsFirst) !== undefined) {
      throw configError(
        entry.origin,
        `"${entry.sql}" is not one SQL expression`,
        'Only prefer takes an order.',
      );
    }
    const expression = overOwnRow(value, table, routine, entry.origin);
    checks.push({ origin: entry.origin, sql: check(printed(expression, entry)) });
    mayVary ||= readsSession(expression, table, routine);
    return expression;
  };

  const clean = declaration.clean.map((entry): [Column, Node] => {
    const column = columnOf(entry.column, entry.origin);
    const expression = expressionOf(entry, (sql) => `CAST(${sql} AS ${column.type.sql})`);
    // The cast to the column's type may go from a local time to an instant, or back.
    mayVary ||= new Set([column, ...columnsInRule(table, expression)].map(hasZone)).size > 1;
    return [column, expression];
  });
  /** For a rule that lists values of a column. */
  const listedColumn = (entry: RulesDeclaration['unknown'][number]): Column => {
    const column = columnOf(entry.column, entry.origin);
    checks.push({ origin: entry.origin, sql: print(placeAmong(column, entry.values)) });
    mayVary ||= entry.values.some((value) => isLocalTime(column, value));
    return column;
  };
  const unknown = declaration.unknown.map((entry) => [listedColumn(entry), entry.values] as const);
  const prefer = declaration.prefer.map((entry): RowOrderKey => {
    if (!('sql' in entry))
      return { value: placeAmong(listedColumn(entry), entry.values), descending: false, nullsFirst: false };
    const { descending = false, nullsFirst = false } = required(parsed.get(entry));
    const value = expressionOf(entry, (sql) => `rank() OVER (ORDER BY ${sql})`, true);
    if (columnsInRule(table, value).length > 0) return { value, descending, nullsFirst };
    throw configError(
      entry.origin,
      `"${entry.sql}" reads no column`,
      'Write an item such as updated_at desc.',
    );
  });
  const period = periodOf(table, declaration);
  const rules: Rules = {
    ...{ clean: new Map(clean), unknown: new Map(unknown), nullKeysEqual, period, prefer, fill, majority },
    where: declaration.where && expressionOf(declaration.where, (sql) => `CASE WHEN ${sql} THEN 1 END`),
    ignore: declaredColumns(table, declaration.ignore, originOf('ignore')),
    dependencies: dependenciesOf(table, declaration, period),
    mayVary,
  };
  requireCompatible(table, rules, declaration);
  return { table: withRules(table, rules), checks };
}

function printed(expression: Node, { sql, origin }: SqlDeclaration): string {
  try {
    return print(expression);
  } catch {
    throw configError(origin, `"${sql}" cannot be reprinted faithfully`, 'Write it another way.');
  }
}

/** A constraint says nothing of what a rule makes of a column. */
function withNullableColumns(
  table: Table,
  { clean, unknown, repairs = table.repairs }: RulesDeclaration,
): Table {
  const changed = [...clean, ...unknown].flatMap(({ column, origin }) =>
    declaredColumns(table, [column], origin),
  );
  const columns = table.columns.map((column) =>
    changed.includes(column) ? { ...column, notNull: false } : column,
  );
  const key = table.declaredKey?.map((column) => required(columns[table.columns.indexOf(column)]));
  return { ...table, columns, key, declaredKey: key, repairs };
}

const DISCRETE = ['date', 'int2', 'int4', 'int8'];

function periodOf(table: Table, { period, originOf }: RulesDeclaration): Period | undefined {
  if (!period) return undefined;
  const fail = (message: string, hint: string): never => {
    throw configError(originOf('period'), message, hint);
  };
  const [from, to] = declaredColumns(table, [period.from, period.to], originOf('period')) as [Column, Column];
  const inKey = [from, to].find((column) => table.declaredKey?.includes(column));
  if (from === to) fail('a period needs two columns', 'Name the column of its start, and that of its end.');
  if (inKey) fail(`"${inKey.name}" is in both the key and the period`, 'Leave it out of the key.');
  const areAlike = from.type.base === to.type.base && from.collation === to.collation;
  if (!areAlike || !from.type.sortable || from.type.isArray) {
    fail(
      `a period cannot run from ${from.type.sql} to ${to.type.sql}`,
      'Both columns need the same type, and it must have an order. A view can cast them.',
    );
  }
  if (period.inclusive && !DISCRETE.includes(from.type.base)) {
    fail(
      `an inclusive period needs dates or integers, and "${from.name}" is ${from.type.sql}`,
      `Leave inclusive out. A clean rule can move the end, as in ${to.name} + interval '1 second'.`,
    );
  }
  return { from, to, inclusive: period.inclusive };
}

/** In an order in which each comes after those that determine its key. */
function dependenciesOf(
  table: Table,
  { dependencies }: RulesDeclaration,
  period: Period | undefined,
): Dependency[] {
  let waiting = dependencies.map(({ key, columns, origin }) => ({
    key: declaredColumns(table, key, origin),
    columns: declaredColumns(table, columns, origin),
    origin,
  }));
  const determined = new Set<Column>();
  for (const { key, columns, origin } of waiting) {
    const unfit = key.find(({ type }) => !type.sortable);
    if (unfit)
      throw configError(origin, `${unfit.type.sql} cannot be in a key`, `Leave "${unfit.name}" out.`);
    for (const column of columns) {
      if (determined.has(column)) {
        throw configError(origin, `"${column.name}" has two dependencies`, 'Keep one of them.');
      }
      if ([...(table.declaredKey ?? []), period?.from, period?.to].includes(column)) {
        const message = `"${column.name}" tells the table's rows apart, so no dependency can set it`;
        throw configError(
          origin,
          message,
          'Leave it out of the dependency, or out of the key and the period.',
        );
      }
      determined.add(column);
    }
  }
  const ordered: Dependency[] = [];
  for (let [first] = waiting; first; [first] = waiting) {
    const unset = waiting.flatMap(({ columns }) => columns);
    const ready = waiting.filter(({ key }) => !key.some((column) => unset.includes(column)));
    if (ready.length === 0) {
      throw configError(
        first.origin,
        'these dependencies form a cycle',
        'No column may depend on itself. Leave one out.',
      );
    }
    ordered.push(...ready.map(({ key, columns }) => ({ key, columns })));
    waiting = waiting.filter((dependency) => !ready.includes(dependency));
  }
  return ordered;
}

function requireCompatible(table: Table, rules: Rules, { originOf }: RulesDeclaration): void {
  const { nullKeysEqual, where, period, prefer, fill, majority, dependencies } = rules;
  const forbid = (rule: keyof RulesInput, applies: unknown, message: string, hint: string): void => {
    if (applies) throw configError(originOf(rule), `"${rule}" ${message}`, hint);
  };
  const needKey = {
    ...{ null_keys: nullKeysEqual, where, period, prefer: prefer.length > 0 },
    majority: majority && dependencies.length === 0,
  };
  for (const [rule, isGiven] of Object.entries(needKey) as [keyof RulesInput, unknown][]) {
    forbid(
      rule,
      isGiven && !table.declaredKey,
      `needs a key, and "${table.name}" has none`,
      'Declare it under "keys".',
    );
  }
  const array = table.declaredKey?.find(({ type, notNull }) => type.isArray && !notNull);
  forbid(
    'null_keys',
    nullKeysEqual && array,
    'cannot take an array in the key',
    `Clean "${array?.name}" with coalesce instead.`,
  );
  forbid(
    'fill',
    fill && prefer.length === 0,
    'needs "prefer"',
    "Add it, or leave fill out: without it, a key's rows fill each other's gaps anyway.",
  );
  forbid(
    'fill',
    fill && table.repairs === 'rows',
    'cannot go with "repairs: rows"',
    'Give this table "repairs: cells".',
  );
}
