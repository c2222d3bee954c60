import type { CaseExpr, Node } from '@pgsql/types';
import { required } from '../../errors.js';
import { asAttribute, attributesIn, readsRange, refsTo } from '../ir/attributes.js';
import { armsOf, equivalentOf, operandsOf, operationIn } from '../ir/expressions.js';
import { BOOLEAN, isNumber, type Types, type ValueType } from '../ir/types.js';
import { nameList, negation, nullValue, operator, typeCast } from '../parse/build.js';
import { builtinName, fieldsIn, fingerprint, isUntypedLiteral, transform } from '../parse/tree.js';
import { comparisonIn, isCondition, OPPOSITE, sharesOrder, spelledOut } from './condition.js';
import type { Apply, Condition, Measure } from './formula.js';
import {
  curveOf,
  isMonotoneCall,
  isMonotoneCast,
  isMonotoneOperator,
  isMonotoneShift,
  keepsOrderBeside,
} from './order.js';

/** Plans the expressions of one statement. */
export class Measures {
  /** A condition's operands are met once for true and once for false, which would double at each level. */
  private readonly planned = new WeakMap<Node, Measure>();

  constructor(readonly types: Types) {}

  of(node: Node): Measure {
    const measure = this.planned.get(node) ?? this.narrowed(node);
    this.planned.set(node, measure);
    return measure;
  }

  /** The condition that `node` is `truth`. */
  condition(node: Node, truth = true): Condition {
    const is = (operand: Measure): Condition => ({ kind: truth ? 'true' : 'false', operand });
    if (!readsRange(node)) return { kind: 'constant', value: truth ? node : negation(node) };
    if (!isCondition(node)) return is(this.of(node));
    if ('BoolExpr' in node) {
      const { boolop, args = [] } = node.BoolExpr;
      if (boolop === 'NOT_EXPR') return this.condition(required(args[0]), !truth);
      const kind = (boolop === 'AND_EXPR') === truth ? 'and' : 'or';
      return { kind, operands: args.map((operand) => this.condition(operand, truth)) };
    }
    if ('BooleanTest' in node) {
      const { arg, booltesttype = '' } = node.BooleanTest;
      const operand = this.of(required(arg));
      const asserted = booltesttype.includes('NOT') !== truth;
      if (booltesttype.endsWith('UNKNOWN')) return { kind: asserted ? 'null' : 'not null', operand };
      const value = booltesttype.endsWith('TRUE');
      const isSo: Condition = { kind: value === asserted ? 'true' : 'false', operand };
      return asserted ? isSo : { kind: 'or', operands: [isSo, { kind: 'null', operand }] };
    }
    const withoutRule = (): Condition => is(this.opaque(node, BOOLEAN));
    if ('NullTest' in node) {
      const arg = required(node.NullTest.arg);
      // A row is NULL if all its fields are.
      if ('RowExpr' in arg || this.of(arg).type.isComposite) return withoutRule();
      const asserted = (node.NullTest.nulltesttype === 'IS_NULL') === truth;
      return { kind: asserted ? 'null' : 'not null', operand: this.of(arg) };
    }

    const written = fieldsIn(node, 'A_Expr');
    const [lexpr, rexpr] = [required(written.lexpr), required(written.rexpr)];
    if ([lexpr, rexpr].some((side) => 'RowExpr' in side)) return withoutRule();
    const comparisons = spelledOut(written);
    if (comparisons) return this.condition(comparisons, truth);
    const [left, right] = this.sides(lexpr, rexpr);
    if (!sharesOrder(left, right)) return withoutRule();
    const comparison = required(comparisonIn(written));
    return { kind: 'compare', operator: truth ? comparison : OPPOSITE[comparison], left, right };
  }

  /** The operands of an operator. Postgres first tries a quoted literal as the type of the other one. */
  sides(left: Node, right: Node): [Measure, Measure] {
    return [this.beside(left, this.types.of(right)), this.beside(right, this.types.of(left))];
  }

  /** An operand that Postgres compares with, or merges into, a value of another type. */
  beside(operand: Node, other: ValueType): Measure {
    return isUntypedLiteral(operand)
      ? { kind: 'constant', value: typeCast(operand, other.sql), type: other }
      : this.of(operand);
  }

  /** The operand as a value of `type`, as one arm of a CASE or a union is. */
  as(operand: Node, type: ValueType): Measure {
    const measure = this.beside(operand, type);
    if (measure.type.name === type.name) return measure;
    const apply: Apply = ([value]) => typeCast(required(value), type.sql);
    if (measure.kind === 'constant') return { kind: 'constant', value: apply([operand]), type };
    return keepsOrderBeside(measure.type, type)
      ? { kind: 'monotone', operand: measure, falls: false, apply, type }
      : { kind: 'opaque', operands: [measure], apply, type };
  }

  opaque(node: Node, type: ValueType): Measure {
    const direct = operandsOf(node).filter(readsRange);
    // A subquery, or a form that we do not know, may read a range in other places than its operands.
    const blanks = direct.map(() => nullValue);
    const elsewhere = attributesIn(replaced(node, direct, blanks)).filter(({ isRange }) => isRange);
    const operands = [...direct, ...refsTo(elsewhere)];
    const apply: Apply = (values) => replaced(node, operands, values);
    return { kind: 'opaque', operands: operands.map((operand) => this.of(operand)), apply, type };
  }

  private narrowed(node: Node): Measure {
    const type = isCondition(node) ? BOOLEAN : this.types.of(node);
    if (!readsRange(node)) return { kind: 'constant', value: node, type };
    const written = this.byRule(node, type) ?? this.opaque(node, type);
    const equivalent = equivalentOf(node);
    return equivalent ? { kind: 'narrowed', written, equivalent: this.of(equivalent), type } : written;
  }

  private byRule(node: Node, type: ValueType): Measure | undefined {
    const attribute = asAttribute(node);
    if (attribute) return { kind: 'attribute', attribute, type };
    if (isCondition(node)) {
      return { kind: 'truth', whenTrue: this.condition(node), whenFalse: this.condition(node, false), type };
    }
    if ('CaseExpr' in node) return this.branches(node.CaseExpr, type);
    if (type.isUnordered) return undefined;
    if ('CoalesceExpr' in node) return this.folded('coalesce', node.CoalesceExpr.args, type);
    if ('MinMaxExpr' in node) {
      const { op, args } = node.MinMaxExpr;
      return this.folded(op === 'IS_LEAST' ? 'least' : 'greatest', args, type);
    }
    if ('TypeCast' in node) {
      const operand = required(node.TypeCast.arg);
      return isMonotoneCast(this.types.of(operand), type) ? this.monotone(node, operand, type) : undefined;
    }
    if ('A_Expr' in node) return this.operation(node, type);
    if (!('FuncCall' in node)) return undefined;

    const { funcname, args = [] } = node.FuncCall;
    const name = builtinName(funcname) ?? '';
    const [operand, other] = args.filter(readsRange);
    if (!operand || args.some((arg) => 'NamedArgExpr' in arg)) return undefined;
    const grows = !other && isMonotoneCall(name, args, operand, this.types);
    return grows ? this.monotone(node, operand, type) : this.curve(node, name, args, type);
  }

  private operation(node: Node, type: ValueType): Measure | undefined {
    const { symbol, lexpr, rexpr } = operationIn(node);
    if (!rexpr) return undefined;
    if (!lexpr) {
      const isSign = (symbol === '-' || symbol === '+') && isMonotoneOperator('+', type, type);
      return isSign
        ? this.monotone(node, rexpr, type, symbol === '-')
        : this.curve(node, symbol, [rexpr], type);
    }
    const [left, right] = this.sides(lexpr, rexpr);
    if (symbol === 'nullif')
      return sharesOrder(left, right) ? { kind: 'nullif', left, right, type } : undefined;
    const shifts =
      (symbol === '+' || symbol === '-') && right.kind === 'constant' && right.type.name === 'interval';
    if (shifts && isMonotoneShift(left.type, rexpr)) return this.monotone(node, lexpr, type);
    return isMonotoneOperator(symbol, left.type, right.type)
      ? { kind: 'arithmetic', operator: symbol, left, right, type }
      : this.curve(node, symbol, [lexpr, rexpr], type);
  }

  private monotone(node: Node, operand: Node, type: ValueType, falls = false): Measure {
    const apply: Apply = (values) => replaced(node, [operand], values);
    return { kind: 'monotone', operand: this.of(operand), apply, falls, type };
  }

  private curve(node: Node, name: string, args: readonly Node[], type: ValueType): Measure | undefined {
    const curve = curveOf(name, args.length);
    if (!curve || !args.every((arg) => isNumber(this.types.of(arg)))) return undefined;
    const apply: Apply = (values) => {
      if ('FuncCall' in node) return { FuncCall: { ...node.FuncCall, args: [...values] } };
      const [rexpr, lexpr] = values.toReversed();
      return { A_Expr: { kind: 'AEXPR_OP', name: nameList(name), lexpr, rexpr } };
    };
    return { kind: 'curve', curve, operands: args.map((arg) => this.of(arg)), apply, type };
  }

  private folded(
    kind: 'coalesce' | 'greatest' | 'least',
    operands: readonly Node[] = [],
    type: ValueType,
  ): Measure {
    return operands
      .map((operand) => this.as(operand, type))
      .reduceRight((right, left) => ({ kind, left, right, type }));
  }

  private branches(written: CaseExpr, type: ValueType): Measure {
    const { arg, defresult = nullValue } = written;
    const branches = armsOf(written).map(({ expr, result }) => ({
      condition: this.condition(arg ? operator('=', arg, required(expr)) : required(expr)),
      result: this.as(required(result), type),
    }));
    return { kind: 'case', branches, otherwise: this.as(defresult, type), type };
  }
}

function replaced(node: Node, operands: readonly Node[], values: readonly Node[]): Node {
  const attributes = operands.map((operand) => (asAttribute(operand) ? fingerprint(operand) : undefined));
  return transform(node, (part) => {
    if (part === node) return undefined;
    const place = operands.indexOf(part);
    return values[place < 0 && asAttribute(part) ? attributes.indexOf(fingerprint(part)) : place];
  });
}
