import type { Column, Table } from '../../schema/schema.js';
import { Names } from '../../sql-text/identifiers.js';
import { listed } from '../../text/wording.js';
import { columnNames, sameColumns } from '../cells.js';
import { isMetadata } from './loaders.js';
import { roleName } from './naming.js';
import { updateStamp } from './rules/preference.js';
import type { Explored } from './survey.js';
import type { TableJoin, KeyGuess } from './types.js';
import { columnsOfValidity, isIntegral, isTime, validityOf } from './validity.js';

export interface StarGuess {
  readonly name: string;
  readonly fact: Table;
  readonly dimensions: readonly DimensionGuess[];
}

export interface DimensionGuess {
  readonly table: Table;
  /** In the order of the dimension's key: `store_id` of the fact table, or `store.country_id` of a dimension. */
  readonly via: readonly string[];
  readonly as: string | undefined;
  readonly evidence: string;
  /** Why it is left to the user. */
  readonly doubt: string | undefined;
}

/** Roles multiply with each hop. */
const MOST_DIMENSIONS = 40;

/** A fact table is one that refers to others, and that none refers to. */
export function guessStars(
  keys: readonly KeyGuess[],
  survey: Explored,
): { stars: StarGuess[]; notes: string[] } {
  const keyOf = (table: Table): KeyGuess | undefined => keys.find((key) => key.table === table);
  const obstacle = ({ from, to, key }: TableJoin): string | undefined => {
    if (!sameColumns(key, keyOf(to)?.columns ?? [])) return 'which is not its key: no join is proposed';
    return instantsOf(from, keyOf(to))?.length === 0
      ? 'which has a history, and has no date to say which version it means: join the current row in SQL'
      : undefined;
  };
  const [joins, notes]: [TableJoin[], string[]] = [[], []];
  for (const join of survey.joins) {
    const reason = obstacle(join);
    const [via, key] = [join.via, join.key].map((columns) => listed(columnNames(columns)));
    if (reason) notes.push(`${join.from.name} refers by ${via} to ${key} of ${join.to.name}, ${reason}`);
    else joins.push(join);
  }
  const isFact = (table: Table): boolean =>
    survey.fact ? table === survey.fact : !joins.some((join) => join.to === table);
  const names = new Names(survey.tables.map((table) => table.name));
  const stars = [...new Set(joins.map((join) => join.from))].filter(isFact).map((fact) => ({
    name: names.fresh(fact.name, '_star'),
    fact,
    dimensions: dimensionsOf(fact, joins, keyOf),
  }));
  return { stars, notes };
}

/** Nearest first. A table gets only its nearest roles, since longer ways to it are many and seldom meant. */
function dimensionsOf(
  fact: Table,
  joins: readonly TableJoin[],
  keyOf: (table: Table) => KeyGuess | undefined,
): DimensionGuess[] {
  const roles = new Names([fact.name]);
  const dimensions: DimensionGuess[] = [];
  const reached = [{ table: fact, path: [fact], role: '' }];
  for (const parent of reached) {
    for (const join of joins.filter(({ from, to }) => from === parent.table && !parent.path.includes(to))) {
      if (parent.role && dimensions.length >= MOST_DIMENSIONS) break;
      const { to: table } = join;
      if (reached.some((other) => other.table === table && other.path.length <= parent.path.length)) continue;
      const { columns = [], doubt: keyDoubt } = keyOf(table) ?? {};
      const via = columns.flatMap((column) => join.via[join.key.indexOf(column)] ?? []);
      const isFirst = !dimensions.some((other) => other.table.name === table.name);
      const named = [parent.role || [], via.map((column) => roleName(parent.table, column))].flat().join('_');
      const role = roles.fresh(isFirst ? table.name : named);
      const [instant, another] = instantsOf(parent.table, keyOf(table)) ?? [];
      const doubt = [
        keyDoubt && `it needs the key of ${table.name}`,
        another && `${another.name} may be the date that says which version is meant`,
      ].find((reason) => typeof reason === 'string');
      dimensions.push({
        ...{ table, doubt, as: role === table.name ? undefined : role },
        via: [...via, instant ?? []]
          .flat()
          .map(({ name }) => (parent.role ? `${parent.role}.${name}` : name)),
        evidence: instant ? `${join.evidence}; as of ${instant.name}` : join.evidence,
      });
      if (!doubt) reached.push({ table, path: [...parent.path, table], role });
    }
  }
  return dimensions;
}

/** The columns of `from` that could pick a version of a dimension. Undefined if that has no period. */
function instantsOf(from: Table, dimension: KeyGuess | undefined): Column[] | undefined {
  const rule = dimension?.scope?.rule;
  if (rule?.name !== 'period') return undefined;
  const start = dimension?.table.columns.find(({ name }) => name === rule.value.from);
  const ofTheRow = [...columnsOfValidity(validityOf(from)), updateStamp(from)];
  // A time on the last day of an inclusive period would fall outside it.
  const fits = (column: Column): boolean =>
    start !== undefined && isTime(start)
      ? isTime(column) && (!rule.value.inclusive || column.type.base === 'date')
      : isIntegral(column) && /date|day/i.test(column.name);
  return from.columns.filter((column) => fits(column) && !isMetadata(column) && !ofTheRow.includes(column));
}
