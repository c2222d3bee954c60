import {
  type Aggregate,
  aliasesIn,
  type Condition,
  isSemiJoin,
  type Join,
  type Output,
  type Query,
} from '../oracle/query.js';
import type { Draw } from './draw.js';
import type { Layout } from './layouts.js';
import * as words from './vocabulary.js';

/** A kind of query. Left to chance, those that test one promise hard would be rare. */
interface Focus {
  aggregates: Aggregate['name'][];
  outputs: number[];
  conjuncts: number[];
  /** The chance of each join. */
  joins: Record<keyof typeof words.JOINS, number>;
  /** The chance that a conjunct or a grouping expression is made to read a dimension. */
  onDimensions: number;
  having: number;
  formulas: number;
  /** Whether expressions may read several tables, and aggregates a dimension. */
  crossesTables: boolean;
}

/** Tight ranges and complete answers are promised. */
const SEPARABLE: Focus = {
  aggregates: ['count', 'count', 'sum', 'sum', 'min', 'max'],
  outputs: [0, 1, 1, 1, 2, 2, 3],
  conjuncts: [0, 1, 1, 1, 2],
  joins: { st: 0.85, p: 0.35, r: 0.3, ship: 0, parent: 0 },
  onDimensions: 0.5,
  having: 0.35,
  formulas: 0,
  crossesTables: false,
};

/** They are promised on some data. One output, so that no other spoils its `tight`. */
const BEYOND_THE_PAPER: Focus = {
  ...SEPARABLE,
  aggregates: ['sum', 'sum', 'avg', 'avg', 'count distinct'],
  outputs: [1],
  onDimensions: 0.8,
  having: 0,
};

const ANYTHING: Focus = {
  ...SEPARABLE,
  aggregates: ['count', 'count distinct', 'sum', 'sum', 'avg', 'min', 'max', 'bool_and', 'bool_or'],
  joins: { st: 0.85, p: 0.35, r: 0.3, ship: 0.25, parent: 0.15 },
  having: 0.25,
  formulas: 0.3,
  crossesTables: true,
};

/** Facts pull the same keys in opposite ways, so it is easy to call a range tight wrongly. */
const TANGLED: Focus = {
  ...ANYTHING,
  aggregates: ['count', 'count distinct', 'sum', 'sum', 'sum', 'avg', 'min', 'max'],
  outputs: [1],
  conjuncts: [1, 1, 2],
  joins: { st: 1, p: 0.6, r: 0.2, ship: 0.5, parent: 0.2 },
  onDimensions: 0.9,
  having: 0,
  formulas: 0,
};

/** Operands that move together, under few conditions. */
const FORMULAS: Focus = { ...SEPARABLE, outputs: [1], conjuncts: [0, 0, 1], having: 0.15, formulas: 1 };

const FACTS = { table: 'sales', alias: 'f' };
const STORES = { table: 'store', alias: 'st' };

function within(aliases: string[], expressions: string[], maxTables = Infinity) {
  return expressions.filter((sql) => {
    const read = aliasesIn(sql);
    return read.length <= maxTables && read.every((alias) => aliases.includes(alias));
  });
}

class QueryDraw {
  private readonly maxTables: number;
  /** The aliases that the select list and the WHERE can see. */
  private readonly visible: string[] = [];

  constructor(
    private readonly draw: Draw,
    private readonly layout: Layout,
    private readonly focus: Focus,
  ) {
    this.maxTables = focus.crossesTables ? Infinity : 1;
  }

  query(): Query {
    const { draw } = this;
    const star = draw.chance(0.15);
    const root = star || draw.chance(0.92) ? FACTS : STORES;
    this.visible.push(root.alias);
    const joins = star ? [words.JOINS.st, words.JOINS.p] : this.joins(root.alias);
    if (star) this.visible.push('st', 'p');

    // On the star's name, a dimension's key is the fact's column.
    const offer = (expressions: string[]) =>
      within(this.visible, expressions, this.maxTables).filter(
        (sql) => !star || !/st\.store_id|p\.(sku|brand)/.test(sql),
      );
    const where = draw.times(draw.one(this.focus.conjuncts), () =>
      this.favourDimensions(offer(words.CONDITIONS)),
    );
    const groupCount = draw.one([0, 0, 1, 1, 1, 1, 2]);
    const groups = [...new Set(draw.times(groupCount, () => this.favourDimensions(offer(words.GROUPS))))];
    const readable = (expressions: string[]) =>
      within(this.focus.crossesTables ? this.visible : [root.alias], offer(expressions));
    const outputCount = Math.max(draw.one(this.focus.outputs), groups.length > 0 ? 0 : 1);
    const outputs = draw.times(outputCount, () => this.output(readable));
    const having = draw.chance(this.focus.having) ? this.having(readable, 2) : undefined;
    const groupingSets =
      groups.length > 0 && draw.chance(0.18) ? this.groupingSets(groups.length) : undefined;
    return { root, joins, where, groups, groupingSets, outputs, having, star };
  }

  /** The facts have the most expressions, but it is dimensions that tie facts together. */
  private favourDimensions(expressions: string[]) {
    const ofDimensions = expressions.filter((sql) => aliasesIn(sql).some((alias) => alias !== 'f'));

    return this.draw.one(
      ofDimensions.length > 0 && this.draw.chance(this.focus.onDimensions) ? ofDimensions : expressions,
    );
  }

  private joins(root: string) {
    const { draw } = this;

    // Without a key anywhere there is nothing to rewrite.
    const chances = { ...this.focus.joins, ...(this.layout.keys.sales ? {} : { st: 1 }) };
    return Object.values(words.JOINS).flatMap((edge): Join[] => {
      const chance = chances[edge.alias as keyof typeof chances];
      if (edge.alias === root || !this.visible.includes(edge.parent) || !draw.chance(chance)) return [];
      const kind = draw.chance(0.15) ? draw.one(['in', 'exists']) : draw.one(['inner', 'inner', 'left']);
      const join = { ...edge, kind };
      if (isSemiJoin(join)) return [{ ...join, on: draw.some(within([edge.alias], words.CONDITIONS), 1) }];
      this.visible.push(edge.alias);
      const scope = draw.chance(0.6) ? [edge.alias] : [edge.alias, edge.parent, root];
      const conditions = within(scope, words.CONDITIONS, this.maxTables);
      return [{ ...join, on: draw.chance(kind === 'left' ? 0.45 : 0.15) ? [draw.one(conditions)] : [] }];
    });
  }

  private aggregate(readable: (expressions: string[]) => string[], numeric: boolean): Aggregate {
    const { draw } = this;
    const name = draw.one(this.focus.aggregates.filter((name) => !numeric || !name.startsWith('bool')));
    const odd = {
      count: [...words.COUNTABLE, ...words.WITHOUT_EQUALITY],
      'count distinct': [...words.COUNTABLE, ...words.ORDERED],
      sum: numeric ? [] : words.SUMMABLE,
      avg: [],
      min: numeric ? [] : words.ORDERED,
      max: numeric ? [] : words.ORDERED,
      bool_and: words.BOOLEANS,
      bool_or: words.BOOLEANS,
    }[name];
    const isOdd =
      name.startsWith('bool') || (readable(odd).length > 0 && draw.chance(name === 'sum' ? 0.2 : 0.4));
    const argument =
      name === 'count' && draw.chance(0.6) ? '*' : draw.one(readable(isOdd ? odd : words.NUMBERS));
    return { name, argument, filter: draw.chance(0.15) ? draw.one(readable(words.CONDITIONS)) : undefined };
  }

  private output(readable: (expressions: string[]) => string[], numeric = false): Output {
    if (!this.draw.chance(this.focus.formulas)) return { aggregates: [this.aggregate(readable, numeric)] };
    const [outer, inner] = this.draw.times(2, () => this.draw.one(words.FORMULAS));
    const formula = this.draw.chance(0.75) ? outer : { sql: outer.sql.replace('#0', `(${inner.sql})`) };
    const arity = formula.sql.includes('#1') ? 2 : 1;
    return { aggregates: this.draw.times(arity, () => this.aggregate(readable, true)), formula };
  }

  private having(readable: (expressions: string[]) => string[], depth: number): Condition {
    const { draw } = this;
    if (depth > 0 && draw.chance(0.35)) {
      const kind = this.focus.formulas > 0 ? draw.one(['and', 'or', 'not', 'not']) : 'and';
      const operand = () => this.having(readable, depth - 1);
      return kind === 'not' ? { kind, operands: [operand()] } : { kind, operands: [operand(), operand()] };
    }
    const output = this.output(readable, true);
    const constant = draw.one([0, 1, 1, 2, 2, 3, 7]);
    const kind = draw.one(['<', '<=', '>', '>=', '>=', '=', '<>', 'between']);
    return kind === 'between'
      ? { kind, output, low: constant - 2, high: constant + 3 }
      : { kind, output, constant };
  }

  private groupingSets(count: number): Query['groupingSets'] {
    const syntax = this.draw.one(['rollup', 'cube', 'grouping sets']);
    if (count === 1) return { syntax, sets: [[0], []] };
    const sets = { rollup: [[0, 1], [0], []], cube: [[0, 1], [0], [1], []], 'grouping sets': [[0], [1]] };
    return { syntax, sets: sets[syntax] };
  }
}

/** `store LEFT JOIN sales`: groups and filter read the store, and aggregates are NULL where it has no sale. */
function drawPaddedQuery(draw: Draw): Query {
  const ofStores = (expressions: string[]) => within(['st'], expressions);
  const on = draw.some(within(['f', 'st'], words.CONDITIONS), draw.integer(0, 1));
  const output = (): Output => {
    const name = draw.one(['count', 'count distinct', 'sum', 'avg', 'min', 'max']);
    return { aggregates: [{ name, argument: draw.one(['f.qty', 'f.amount', 'f.id']) }] };
  };
  const groups = draw.some([...new Set(ofStores(words.GROUPS))], draw.one([0, 1, 1, 1]));
  return {
    root: FACTS,
    joins: [{ ...words.JOINS.st, kind: 'inner', on }],
    where: draw.some(ofStores(words.CONDITIONS), draw.integer(0, 1)),
    groups,
    groupingSets: groups.length > 0 && draw.chance(0.15) ? { syntax: 'rollup', sets: [[0], []] } : undefined,
    outputs: draw.times(draw.integer(1, 2), output),
    having: draw.chance(0.25) ? { kind: draw.one(['<', '>=']), output: output(), constant: 1 } : undefined,
    padded: true,
  };
}

export function drawQuery(draw: Draw, layout: Layout) {
  if (draw.chance(0.06)) return drawPaddedQuery(draw);
  const focus = draw.one([SEPARABLE, BEYOND_THE_PAPER, ANYTHING, TANGLED, FORMULAS]);
  return new QueryDraw(draw, layout, focus).query();
}
