import type { Column, Table } from '../../schema/schema.js';
import { plainName } from './naming.js';

/** The columns by which a table may keep the history of its rows, going by their names. */
export interface Validity {
  readonly from?: Column | undefined;
  readonly to?: Column | undefined;
  /** Marks the current row. */
  readonly flag?: Column | undefined;
  /** `valid_from` speaks of a row. `start_date` may as well be a promotion's, so the data must show it. */
  readonly isExplicit: boolean;
}

const WHEN = '(?:date|dt|at|on|ts|time|timestamp|datetime|dttm|utc)*';
const FROM = new RegExp(`^(.*?)(?:from|start|begin|since)${WHEN}$`);
const TO = new RegExp(`^(.*?)(?:to|end|until|till|thru|through)${WHEN}$`);
const EFFECTIVE = new RegExp(`^(.*?)eff(?:ective)?${WHEN}$`);
const EXPIRY = new RegExp(`^(.*?)(?:exp|expiry|expiration|expire[sd]?|end)${WHEN}$`);
const OF_A_ROW = /valid|^eff|^(rec|record|row|scd|sys|system|dwh?|version|fivetran|airbyte)$/;
const CURRENT =
  /^(is|dwh?|scd|row|rec|record)*(current|latest)(row|record|rec|version)?(flag|flg|ind|indicator|yn)?$|^fivetranactive$|^airbyteactiverow$/;
const RANGE = /^(valid(ity)?|sys|effective)(period|range|during)?$/;

export const isTime = ({ type }: Column): boolean => /^(date|timestamp(tz)?)$/.test(type.base);
export const isIntegral = ({ type }: Column): boolean => /^int[248]$/.test(type.base);

export function validityOf(table: Table): Validity | undefined {
  const stem = (pattern: RegExp, column: Column): string | undefined =>
    pattern.exec(plainName(table, column))?.[1];
  const flag = table.columns.find(
    (column) =>
      CURRENT.test(plainName(table, column)) &&
      // A bare `current` that holds a number is in amperes.
      (column.type.base === 'bool' || !/^(current|latest)$/.test(plainName(table, column))),
  );
  const pairs = (starts: RegExp, ends: RegExp): Validity[] =>
    table.columns.flatMap((from) => {
      const own = stem(starts, from);
      if (own === undefined) return [];
      const to = table.columns.find((column) => column !== from && stem(ends, column) === own);
      const isExplicit = OF_A_ROW.test(own) || (flag !== undefined && to !== undefined && isTime(from));
      return isExplicit || (to && isTime(from)) ? [{ from, to, flag, isExplicit }] : [];
    });
  const ranges = table.columns
    .filter((column) => column.type.base.endsWith('range') && RANGE.test(plainName(table, column)))
    .map((from) => ({ from, flag, isExplicit: true }));
  const found: Validity[] = [...pairs(FROM, TO), ...pairs(EFFECTIVE, EXPIRY), ...ranges];
  const merit = ({ isExplicit, to }: Validity): number => 2 * Number(isExplicit) + Number(to !== undefined);
  return found.toSorted((a, b) => merit(b) - merit(a))[0] ?? (flag && { flag, isExplicit: true });
}

export const columnsOfValidity = (validity: Validity | undefined): Column[] =>
  [validity?.from, validity?.to, validity?.flag].filter((column) => column !== undefined);
