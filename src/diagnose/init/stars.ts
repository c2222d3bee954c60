import { Names, type Table } from '../../compiler/index.js';
import { listed } from '../wording.js';
import { roleName } from './naming.js';
import type { Survey } from './survey.js';
import { namesOf, sameColumns, type Join, type KeyGuess } from './types.js';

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
  /** False while its key is in doubt, or the key of a dimension on the way to it. */
  readonly sure: boolean;
}

/** Roles multiply with each hop. */
const MOST_DIMENSIONS = 40;

/** A fact table is one that refers to others, and that none refers to. */
export function guessStars(
  survey: Survey,
  found: readonly Join[],
  keys: readonly KeyGuess[],
): { stars: StarGuess[]; notes: string[] } {
  const keyOf = (table: Table): KeyGuess | undefined => keys.find((key) => key.table === table);
  const obstacle = ({ to, key }: Join): string | undefined => {
    const { columns = [], scope } = keyOf(to) ?? {};
    if (!sameColumns(key, columns)) return 'which is not its key: no join is proposed';
    if (!scope) return undefined;
    const how =
      scope.rule.name === 'period' ? 'as of a date, or to its current row' : 'with its where condition';
    return `which may have several rows for it: a star cannot say which, so join it in SQL, ${how}`;
  };
  const notes = found.flatMap((join) => {
    const { from, via, to, key } = join;
    const reason = obstacle(join);
    return reason
      ? `${from.name} refers by ${listed(namesOf(via))} to ${listed(namesOf(key))} of ${to.name}, ${reason}`
      : [];
  });
  const joins = found.filter((join) => !obstacle(join));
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

/** Nearest first, so that a table's own name goes to its nearest role. */
function dimensionsOf(
  fact: Table,
  joins: readonly Join[],
  keyOf: (table: Table) => KeyGuess | undefined,
): DimensionGuess[] {
  const roles = new Names([fact.name]);
  const dimensions: DimensionGuess[] = [];
  const reached = [{ table: fact, path: [fact], role: undefined as string | undefined, sure: true }];
  for (const parent of reached) {
    for (const join of joins.filter(({ from, to }) => from === parent.table && !parent.path.includes(to))) {
      if (parent.role && dimensions.length >= MOST_DIMENSIONS) break;
      const { to: table, evidence } = join;
      const { columns = [], doubt } = keyOf(table) ?? {};
      const via = columns.flatMap((column) => join.via[join.key.indexOf(column)] ?? []);
      const isFirst = !dimensions.some((other) => other.table.name === table.name);
      const named = [parent.role ?? [], via.map((column) => roleName(parent.table, column))].flat().join('_');
      const role = roles.fresh(isFirst ? table.name : named);
      const sure = parent.sure && !doubt;
      dimensions.push({
        ...{ table, evidence, sure, as: role === table.name ? undefined : role },
        via: via.map(({ name }) => (parent.role ? `${parent.role}.${name}` : name)),
      });
      reached.push({ table, path: [...parent.path, table], role, sure });
    }
  }
  return dimensions;
}
