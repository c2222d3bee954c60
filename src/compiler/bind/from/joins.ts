import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import { refusal, type Fault } from '../../faults.js';
import { occurrencesOf, type Facts, type KeyJoin, type Occurrence } from '../../ir/block.js';
import { cellRef, tablesIn } from '../../ir/cells.js';
import { guardsFirst } from '../../ir/fallible.js';
import { partition } from '../../lists.js';
import { valueTest } from '../../parse/build.js';
import { locationOf } from '../../parse/tree.js';
import type { Context, Relation } from '../context.js';
import { restOfKey } from '../rules/ruled-key.js';
import { keysOf, matchKey } from './key-match.js';
import { overNullExtension } from './null-extension.js';
import { rejectsNullsOf, unmasked } from './null-rejection.js';

/** One side of a join. `members` are its tables, with those that it left-joins itself. */
export interface JoinSide {
  readonly relation: Relation;
  readonly members: readonly Occurrence[];
}

interface Arrangement {
  readonly joins: KeyJoin[];
  /** The conditions that no key took. */
  readonly rest: Node[];
  readonly unreached: Occurrence[];
}

/** Joins one table after another on its key, for as long as one can be reached from those that are there. */
function arrange(
  present: readonly Occurrence[],
  { tables, conditions }: Pick<Relation, 'tables' | 'conditions'>,
  context: Context,
): Arrangement {
  const { occurrences, optionalJoins } = context;
  const placed = new Set(present);
  const isPlaced = (occurrence: Occurrence): boolean => placed.has(occurrence);
  const joins: KeyJoin[] = [];
  let rest = [...conditions];
  const next = (): KeyJoin | undefined => {
    for (const occurrence of tables.filter((table) => !isPlaced(table))) {
      const match = matchKey(occurrence, rest, isPlaced, context);
      if (match) return { ...match, optional: false };
    }
    return optionalJoins.find(
      (join) => !isPlaced(join.occurrence) && tablesIn(join.inputs, occurrences).every(isPlaced),
    );
  };
  for (let join = next(); join; join = next()) {
    const { occurrence, on } = join;
    placed.add(occurrence);
    joins.push(join);
    rest = rest.filter((condition) => !on.includes(condition));
  }
  return { joins, rest, unreached: tables.filter((table) => !isPlaced(table)) };
}

function arrangeSide({ relation, members }: JoinSide, on: readonly Node[], context: Context): Arrangement {
  const outside = context.occurrences.filter((occurrence) => !members.includes(occurrence));
  return arrange(outside, { ...relation, conditions: [...on, ...relation.conditions] }, context);
}

/** Whether a join finds at most one row of this side for each row of the other. */
export function isReachedByKeys(side: JoinSide, on: readonly Node[], context: Context): boolean {
  return arrangeSide(side, on, context).unreached.length === 0;
}

/** Left-joins the tables of `side` on their keys, and says when the side as a whole has matched. */
export function joinOptionally(
  side: JoinSide,
  on: readonly Node[],
  context: Context,
): { matched: Node[]; onKeyAlone: boolean } {
  const { relation, members } = side;
  const { optionalJoins } = context;
  if (relation.nullExtension)
    throw overNullExtension('another outer join or a subquery', relation.nullExtension.location);
  const { joins, rest, unreached } = arrangeSide(side, on, context);
  if (unreached[0]) throw notOnKey(unreached[0], [...on, ...relation.conditions], context, true);
  const added = joins.filter((join) => !join.optional);
  // A condition on the other side alone only decides whether a key is looked up, like the foreign key itself.
  const [gates, others] = partition(
    rest,
    (each) => added.length === 1 && tablesIn(each, members).length === 0,
  );
  for (const { inputs, on, ...join } of added)
    optionalJoins.push({ ...join, optional: true, inputs: [...inputs, ...gates], on: [...on, ...gates] });
  const found = added.map(({ occurrence, key }) =>
    valueTest(cellRef({ occurrence, column: required(key[0]) })),
  );
  return {
    matched: [...found, ...guardsFirst(others, context.occurrences)],
    onKeyAlone: added.length === 1 && others.length === 0,
  };
}

/** Finds the fact table: the one from which all others are reached by their keys. */
export function arrangeFacts(
  relation: Relation,
  measures: readonly Node[],
  reads: readonly Node[],
  context: Context,
): Facts {
  const { occurrences, optionalJoins } = context;
  // Two tables that are joined key to key could both be the fact. Bounds are tightest if it holds the measures.
  const roots = new Set([...tablesIn(measures, relation.tables), ...relation.tables]);
  const conditions = relation.conditions.flatMap((condition) => unmasked(condition, occurrences));
  const attempts = [...roots].map((root) => ({
    root,
    ...arrange([root], { ...relation, conditions }, context),
  }));
  const [best] = attempts.sort((a, b) => a.unreached.length - b.unreached.length);
  if (!best)
    throw refusal(
      'an aggregate without a table in FROM',
      locationOf([reads, optionalJoins]),
      'Select from the table itself.',
    );
  if (best.unreached[0]) throw notOnKey(best.unreached[0], relation.conditions, context, false);
  return withoutUnreadJoins({ root: best.root, joins: best.joins, filter: best.rest }, reads);
}

/** Drops the left joins that nothing reads, and makes inner joins of those whose NULLs the filter rejects. */
export function withoutUnreadJoins(facts: Facts, reads: readonly Node[]): Facts {
  const occurrences = occurrencesOf(facts);
  const needed = new Set(tablesIn([...reads, ...facts.filter], occurrences));
  const joins: KeyJoin[] = [];
  const conditions = [...facts.filter];
  for (const join of facts.joins.toReversed()) {
    if (join.optional && !needed.has(join.occurrence)) continue;
    for (const parent of tablesIn(join.inputs, occurrences)) needed.add(parent);
    const optional =
      join.optional && !conditions.some((condition) => rejectsNullsOf(condition, [join.occurrence]));
    if (!optional) conditions.push(...join.on);
    joins.unshift({ ...join, optional });
  }
  return { ...facts, joins };
}

function notOnKey(
  occurrence: Occurrence,
  conditions: readonly Node[],
  context: Context,
  outer: boolean,
): Fault {
  const { name } = occurrence.table;
  const [key] = keysOf(occurrence);
  const isLookup = context.lookups.has(occurrence);
  const joining = conditions.find((condition) => {
    const tables = tablesIn(condition, context.occurrences);
    return tables.length > 1 && tables.includes(occurrence);
  });
  const construct = isLookup
    ? `a subquery over "${name}" that does not find its row by a declared key`
    : `${outer ? 'an outer' : 'a'} join to "${name}" that is not on a declared key (many-to-many, or a second fact table)`;
  const wayOut = key
    ? `Compare its whole key (${key.map((column) => column.name).join(', ')}) by = with values of the same type` +
      (outer && !isLookup ? ', or put the fact table on the side that the join keeps.' : '.') +
      restOfKey(occurrence.table)
    : `Declare the key of "${name}" in the configuration, or give it a unique constraint.`;
  return refusal(construct, locationOf(joining) ?? occurrence.location, wayOut);
}
