import { type Group, identitiesOf, type Member } from './facts.js';
import { type Aggregate, aggregatesOf, maskOf, type Query, setsOf } from './query.js';
import type { Answer, Repairs } from './repairs.js';
import {
  callSql,
  conditionSql,
  conjunction,
  factsSql,
  groupBySql,
  inlineConstants,
  selectList,
} from './sql.js';

/** NULL in every repair is the same argument, too. */
function countsFor(member: Member, aggregate: Aggregate) {
  return member.certain && new Set(member.argumentsOf(aggregate)).size === 1;
}

/**
 * The strong answer: the query over the facts that count. They look the same in every repair, so any one
 * repair serves. Whether a fact counts depends on the grouping set, so each set is computed apart.
 */
export async function strongAnswer(
  repairs: Repairs,
  query: Query,
  groups: Map<string, Group>,
): Promise<Answer> {
  const aggregates = aggregatesOf(query);
  const selects = setsOf(query).map((set, position) => {
    const members = [...groups.values()].flatMap((group) => (group.set === position ? group.members : []));
    const among = (counts: (member: Member) => boolean) => {
      const facts = members.filter(counts).map((member) => member.fact);
      return `array[${identitiesOf(query)}] && '{${facts}}'`;
    };
    const call = (aggregate: Aggregate) => {
      const counts = among((member) => member.fact >= 0 && countsFor(member, aggregate));
      return callSql({ ...aggregate, filter: `${counts} and (${aggregate.filter ?? true})` });
    };
    const countsAtAll = among((member) =>
      aggregates.length > 0 ? aggregates.some((aggregate) => countsFor(member, aggregate)) : member.certain,
    );
    const having = conjunction('having', [
      ...(query.having ? [conditionSql(query.having, call)] : []),
      ...(query.groupingSets ? [`grouping(${query.groups.join(', ')}) = ${maskOf(query, set)}`] : []),
    ]);
    return `select ${selectList(query, call)}${factsSql(query, [countsAtAll])}${groupBySql(query)}${having}`;
  });
  const listed = await repairs.run(inlineConstants(selects.join(' union all ')), [], 1);
  return { fields: listed.fields, rows: listed.repairs[0] };
}
