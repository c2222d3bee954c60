import type { Node } from '@pgsql/types';
import type { Repairs } from '../../config/types.js';
import type { ChasedAnswers, ShownBounds } from '../../options.js';
import {
  aggregateIndex,
  aggregateName,
  GROUPS,
  keyName,
  readsAggregate,
  type Answer,
  type Cut,
  type Union,
} from '../ir/block.js';
import { refusal, required } from '../faults.js';
import { print } from '../parse/print.js';
import { locationOf } from '../parse/tree.js';
import type { Hints } from '../plan/hints.js';
import type { TypeOf } from '../plan/types.js';
import { inGroup } from './aggregates/rule.js';
import { emitGroups } from './block/groups.js';
import { nested, select, unionAll, type Ctes, type Select } from './layout.js';
import { plainColumn, showRanges, type ShownColumn, type Shown } from './shown.js';
import { emitRows } from './block/standard.js';
import { emitStrongGroups } from './block/strong.js';
import { PRESENT } from './block/tally.js';

export interface Emission {
  readonly answers: ChasedAnswers;
  readonly bounds: ShownBounds;
  readonly repairs: Repairs;
  readonly typesOf: (answer: Answer) => TypeOf;
  readonly ctes: Ctes;
  readonly hints?: Hints | undefined;
}

/** An answer's last SELECT, whose columns are still to be named. */
export interface Selection {
  readonly cells: readonly ShownColumn[];
  readonly certain: string;
  readonly clauses: Omit<Select, 'columns'>;
}

export function emitAnswer(answer: Answer, emission: Emission): Selection {
  const shown = show(answer, emission);
  const from = (relation: string | undefined): string[] => (relation ? [`${relation} AS ${GROUPS}`] : []);
  let clauses: Selection['clauses'] = { from: from(shown.relation), where: shown.where };
  for (const cut of answer.cuts) {
    if (clauses.tail?.length) {
      clauses = {
        from: from(
          emission.ctes.add(
            'limited',
            'The rows that the inner LIMIT keeps.',
            select({ ...clauses, columns: ['*'] }),
          ),
        ),
        orderBy: clauses.orderBy,
      };
    }
    const order = orderOf(cut, shown, emission.bounds);
    clauses = { ...clauses, orderBy: order.length > 0 ? order : clauses.orderBy, tail: limitOf(cut) };
  }
  return { cells: answer.columns.map(({ value }) => shown.cell(value)), certain: shown.certain, clauses };
}

function show(answer: Answer, emission: Emission): Shown {
  const { source } = answer;
  const { answers, repairs, ctes, hints } = emission;
  const plain = (relation: string | undefined, certain = 'true'): Shown => {
    const where = [
      ...(answers === 'possible' || certain === 'true' ? [] : [certain]),
      ...answer.having.map(print),
    ];
    return { relation, where, cell: plainColumn, certain };
  };
  switch (source.kind) {
    case 'groups': {
      if (answers === 'strong') return plain(emitStrongGroups(source, repairs, ctes, hints));
      const typeOf = emission.typesOf(answer);
      return showRanges(
        answer,
        emitGroups(source, typeOf, repairs, ctes, hints),
        answers === 'possible',
        typeOf,
        ctes,
      );
    }
    case 'rows':
      return plain(emitRows(source, answers !== 'possible', ctes, hints), inGroup(PRESENT.name));
    case 'plain': {
      const names = Array.from({ length: source.width }, (_, index) => keyName(index)).join(', ');
      return plain(
        source.query &&
          ctes.add(
            'plain',
            'A branch that reads no table with a declared key.',
            `SELECT * FROM ${print(source.query)} AS plain (${names})`,
          ),
      );
    }
    case 'union': {
      const shown = { ...plain(emitUnion(source, emission)), certain: inGroup('certain') };
      if (answers === 'strong') return shown;
      answer.having.filter(readsAggregate).forEach(refuseOverUnion);
      return { ...shown, cell: unionColumn };
    }
  }
}

function emitUnion({ branches }: Union, emission: Emission): string {
  const isAggregate = (index: number): boolean =>
    branches.some(({ columns }) => readsAggregate(required(columns[index]).value));
  const columnsFor = (cell: ShownColumn, index: number): string[] => {
    const name = isAggregate(index) ? aggregateName(index) : keyName(index);
    if (cell.kind === 'range')
      return [`${cell.glb} AS ${name}_glb`, `${cell.lub} AS ${name}_lub`, `${cell.tight} AS ${name}_tight`];
    if (!isAggregate(index) || emission.answers === 'strong') return [`${cell.sql} AS ${name}`];
    return columnsFor({ kind: 'range', glb: cell.sql, lub: cell.sql, tight: 'true' }, index);
  };
  const selects = branches.map((branch) => {
    const { cells, certain, clauses } = emitAnswer(branch, emission);
    const sql = select({ ...clauses, columns: [...cells.flatMap(columnsFor), `${certain} AS certain`] });
    return branch.cuts.length > 0 ? nested(sql) : sql;
  });
  return emission.ctes.add('branches', 'The branches of the UNION ALL.', unionAll(selects));
}

function unionColumn(value: Node): ShownColumn {
  const index = aggregateIndex(value);
  if (index === undefined) return readsAggregate(value) ? refuseOverUnion(value) : plainColumn(value);
  const name = inGroup(aggregateName(index));
  return { kind: 'range', glb: `${name}_glb`, lub: `${name}_lub`, tight: `${name}_tight` };
}

function refuseOverUnion(expression: Node): never {
  throw refusal(
    'an expression over the aggregates of a UNION ALL',
    locationOf(expression),
    'Write it in each branch.',
  );
}

function orderOf({ order }: Cut, shown: Shown, bounds: ShownBounds): string[] {
  return order.flatMap(({ value, descending, nullsFirst }) => {
    const cell = shown.cell(value);
    const direction = `${descending ? ' DESC' : ''}${nullsFirst === descending ? '' : nullsFirst ? ' NULLS FIRST' : ' NULLS LAST'}`;
    // A bare constant would be read as a position, and orders nothing.
    if (cell.kind === 'value') return 'A_Const' in value ? [] : [cell.sql + direction];
    return (bounds === 'both' ? [cell.glb, cell.lub] : [cell[bounds]]).map((sql) => sql + direction);
  });
}

function limitOf({ limit, offset, withTies }: Cut): string[] {
  const count =
    limit && (withTies ? `FETCH FIRST (${print(limit)}) ROWS WITH TIES` : `LIMIT ${print(limit)}`);
  return [count ?? [], offset ? `OFFSET ${print(offset)}` : []].flat();
}
