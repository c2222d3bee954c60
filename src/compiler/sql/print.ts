import { required } from '../../errors.js';
import { ident } from '../../sql-text/quote.js';
import { checkRewriteSize } from '../parse/limits.js';
import { comment, group, indent, layOut, NEWLINE, SEAM, separated, SPACE, type Layout } from './layout.js';
import { prune } from './prune.js';
import { strengthOfOperator } from './template.js';
import { isQuery, Strength, type Clauses, type Cte, type FromItem, type Query, type Sql } from './tree.js';

/** The one step from the tree to text: without what nothing reads, with few parentheses, and in lines for people. */
export function printQuery(query: Query): string {
  checkRewriteSize(query.size);
  return layOut(statement(prune(query) as Query));
}

/** For text around it that may read any column: an expression that can stand as an operand, or a source for FROM. */
export const printOperand = (node: Sql): string => layOut(beside(node, Strength.Product));

function strengthOf(node: Sql): Strength {
  if (node.kind === 'remark') return strengthOf(node.parts[0]);
  if (node.kind === 'raw') return node.strength;
  return LOGIC[node.kind] ?? Strength.Atom;
}

const LOGIC: Partial<Record<Sql['kind'], Strength>> = {
  or: Strength.Or,
  and: Strength.And,
  not: Strength.Not,
};

const inside = (layout: Layout): Layout => group(indent(SEAM, layout), SEAM);

const enclosed = (layout: Layout): Layout => ['(', inside(layout), ')'];

/** As the operand of an operator of this strength. */
const beside = (node: Sql, operator: Strength): Layout =>
  strengthOf(node) > operator ? expression(node) : enclosed(expression(node));

const qualified = (table: string | undefined, name: string): string =>
  table === undefined ? name : `${ident(table)}.${name}`;

function expression(node: Sql): Layout {
  if (isQuery(node)) return enclosed(statement(node));
  switch (node.kind) {
    case 'column':
      return qualified(node.table, ident(node.name));
    case 'star':
      return qualified(node.table, '*');
    case 'cte':
      return ident(node.name);
    case 'table':
      return node.text;
    case 'raw':
      return rawText(node);
    case 'and':
    case 'or':
      return connected(node.kind, node.parts);
    case 'not':
      // People misread NOT a < b.
      return ['NOT ', beside(required(node.parts[0]), Strength.Product)];
    case 'list':
      return commaList(node.parts);
    case 'case': {
      const arms = node.parts.map(expression).map((part, place, parts) => {
        if (place % 2 === 1) return [];
        const result = parts[place + 1];
        return [SPACE, result ? group('WHEN ', indent(part, SPACE, 'THEN ', result)) : ['ELSE ', part]];
      });
      return group('CASE', indent(arms), SPACE, 'END');
    }
    case 'remark':
      return [{ remark: node.text }, expression(node.parts[0])];
  }
}

/** People misread a AND b OR c too, so either gets parentheses in the other. */
function connected(kind: 'and' | 'or', operands: readonly Sql[]): Layout {
  if (operands.length === 1) return expression(required(operands[0]));
  const flat = operands.flatMap((operand) => (operand.kind === kind ? operand.parts : operand));
  const parts = flat.map((operand) => beside(operand, Strength.And));
  return group(separated(parts, [SPACE, `${kind.toUpperCase()} `]));
}

const SHORT = 50;

/** Short items share their lines, and each long one has its own. */
function commaList(nodes: readonly Sql[], items = nodes.map(expression)): Layout {
  const isShort = (place: number): boolean => required(nodes[place]).size <= SHORT;
  return group(
    items.map((item, place) => {
      if (place === 0) return item;
      return isShort(place) && isShort(place - 1) ? [',', group(SPACE, item)] : [',', SPACE, item];
    }),
  );
}

/** Symbols beside which any expression can stand. */
const DELIMITER = /^([()[\],]|AS|BY|WHERE|DISTINCT|ORDER|ASC|DESC|NULLS|)$/;

/** What the nearest symbol asks of a part. One that is not known asks for an atom. */
function demandOf(symbol: string): Strength {
  if (DELIMITER.test(symbol)) return Strength.Nothing;
  const strength = strengthOfOperator(symbol);
  if (strength <= Strength.Comparison) return Strength.Comparison;
  return strength === Strength.Sum ? strength : Strength.Product;
}

function rawText({ texts, parts }: Sql & { kind: 'raw' }): Layout {
  const withText = (text: string, place: number): Layout => {
    const [part, after] = [parts[place], texts[place + 1] ?? ''];
    const layout = part ? rawPart(part, text, after) : '';
    // A text after a part begins outside any constant, so its first space can be a break.
    const [, closers, rest] = (place > 0 && /^([)\],]*) (.*)/s.exec(text)) || [];
    if (closers === undefined || rest === undefined || rest.startsWith('AS ')) return [text, layout];
    if (part && isQuery(part)) return [closers, indent(group(SPACE, rest)), layout];
    return [closers, indent(group(SPACE, rest, layout))];
  };
  return texts.map(withText);
}

function rawPart(part: Sql, before: string, after: string): Layout {
  const [left = ''] = /(?:\w+|[-+*/<>=~!@#%^&|`?]+|\S)(?= *$)/.exec(before.slice(-80)) ?? [];
  const [right = ''] = /\w+|[-+*/<>=~!@#%^&|`?]+|\S/.exec(after) ?? [];
  if (/^[([]$/.test(left) && /^[)\]]$/.test(right)) return inside(expression(part));
  if (left === '(' && right === ',') return indent(group(SEAM, expression(part)));
  // Only a name takes a subscript as it is.
  if (right === '[') return part.kind === 'column' ? expression(part) : enclosed(expression(part));
  // The bracket closes OPERATOR(…), and a sign binds more tightly than a sum.
  const ofLeft = left === ')' || /(^|\()[-+] ?$/.test(before) ? Strength.Product : demandOf(left);
  // a - b - c is (a - b) - c.
  const isChain = strengthOf(part) === strengthOfOperator(right) && strengthOf(part) >= Strength.Sum;
  return beside(part, isChain ? ofLeft : Math.max(ofLeft, demandOf(right)));
}

function statement(query: Query): Layout {
  switch (query.kind) {
    case 'select':
      return selectClauses(query);
    case 'union':
      return separated(
        query.branches.map((each) => branch(each)),
        [NEWLINE, query.keepsCopies ? 'UNION ALL' : 'UNION', NEWLINE],
      );
    case 'values': {
      const rows = query.rows.map((row) => enclosed(commaList(row)));
      return group('VALUES ', indent(separated(rows, [',', SPACE])));
    }
    case 'with': {
      const keyword = query.ctes.some(({ recursive }) => recursive) ? 'WITH RECURSIVE ' : 'WITH ';
      return [keyword, separated(query.ctes.map(definition), ', '), NEWLINE, branch(query.body, true)];
    }
    case 'written':
      // It may end in a comment.
      return [query.text, NEWLINE];
  }
}

/** Without parentheses, its last clauses would be those of the whole union. */
function branch(query: Query, isOnly = false): Layout {
  const isOpen =
    query.kind === 'select'
      ? isOnly || !(query.orderBy.length > 0 || query.limit || query.offset)
      : isOnly && query.kind === 'union';
  return isOpen ? statement(query) : expression(query);
}

function definition({ name, recursive, mode, body, comment: text }: Cte): Layout {
  const head = `${ident(name)}${recursive ? ` (${recursive.map(ident).join(', ')})` : ''} AS ${mode ? `${mode} ` : ''}`;
  return [head, enclosed([text === undefined ? [] : [comment(text), NEWLINE], statement(body)])];
}

function selectClauses(select: Clauses): Layout {
  const { from, where, groupBy, having, orderBy, limit, withTies, offset } = select;
  const clause = (
    keyword: string,
    nodes: readonly Sql[],
    layout: (nodes: readonly Sql[]) => Layout,
  ): Layout[] =>
    nodes.length > 0 ? [[`${keyword} `, nodes.length > 1 ? indent(layout(nodes)) : layout(nodes)]] : [];
  const conjunction = (nodes: readonly Sql[]): Layout => connected('and', nodes);
  const count = (rows: Sql): Layout =>
    withTies ? ['FETCH FIRST ', enclosed(expression(rows)), ' ROWS WITH TIES'] : ['LIMIT ', expression(rows)];
  const clauses = [
    selectList(select),
    ...from.map(fromItem),
    ...clause('WHERE', conjunctsIn(where), conjunction),
    ...clause('GROUP BY', groupBy, commaList),
    ...clause('HAVING', conjunctsIn(having), conjunction),
    ...clause('ORDER BY', orderBy, commaList),
    ...(limit ? [count(limit)] : []),
    ...(offset ? [['OFFSET ', expression(offset)]] : []),
  ];
  return group(separated(clauses, from.length > 1 ? NEWLINE : SPACE));
}

const conjunctsIn = (conditions: readonly Sql[]): Sql[] =>
  conditions.flatMap((condition) => (condition.kind === 'and' ? condition.parts : condition));

function selectList({ distinct, columns }: Clauses): Layout {
  const keyword =
    distinct === true
      ? 'SELECT DISTINCT'
      : ['SELECT', distinct ? [' DISTINCT ON ', enclosed(commaList(distinct))] : []];
  const values = columns.map(({ sql }) => sql);
  const outputs = columns.map(({ sql, name }) => [
    sql.kind === 'and' || sql.kind === 'or' ? indent(expression(sql)) : expression(sql),
    name === undefined || (sql.kind === 'column' && sql.name === name) ? '' : ` AS ${ident(name)}`,
  ]);
  if (!values[0]) return keyword;
  const items = commaList(values, outputs);
  return [keyword, indent(values[0].size > SHORT ? group(SPACE, items) : [' ', items])];
}

function fromItem({ join, isLateral, source, alias, columns, on }: FromItem): Layout {
  const isOwnName = !columns && (source.kind === 'cte' || source.kind === 'table') && source.name === alias;
  const renaming = [`AS ${ident(alias ?? '')}`, columns ? [' ', enclosed(commaList(columns))] : []];
  return [
    `${join ?? 'FROM'} ${isLateral ? 'LATERAL ' : ''}`,
    expression(source),
    alias === undefined || isOwnName ? [] : columns ? indent(group(SPACE, renaming)) : [' ', renaming],
    on ? indent(group(SPACE, 'ON ', on.length > 0 ? connected('and', on) : 'true')) : [],
  ];
}
