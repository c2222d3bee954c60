import type { Node } from '@pgsql/types';
import type { Attribute } from '../ir/attributes.js';
import type { ValueType } from '../ir/types.js';
import type { Curve } from './order.js';

/** The expression again, on other operands. */
export type Apply = (operands: readonly Node[]) => Node;

interface Sides {
  readonly left: Measure;
  readonly right: Measure;
}

/** An expression over ranges, in the forms for which a range follows from the operands' ranges. */
export type Measure = { readonly type: ValueType } & (
  | { readonly kind: 'constant'; readonly value: Node }
  | { readonly kind: 'attribute'; readonly attribute: Attribute }
  | (Sides & { readonly kind: 'arithmetic'; readonly operator: string })
  | { readonly kind: 'monotone'; readonly operand: Measure; readonly falls: boolean; readonly apply: Apply }
  | {
      readonly kind: 'curve';
      readonly curve: Curve;
      readonly operands: readonly Measure[];
      readonly apply: Apply;
    }
  | (Sides & { readonly kind: 'coalesce' | 'nullif' | 'greatest' | 'least' })
  | { readonly kind: 'case'; readonly branches: readonly Branch[]; readonly otherwise: Measure }
  | { readonly kind: 'truth'; readonly whenTrue: Condition; readonly whenFalse: Condition }
  /** Two ways to one value, whose ranges are intersected. */
  | { readonly kind: 'narrowed'; readonly written: Measure; readonly equivalent: Measure }
  /** It has no rule: it is exact where its operands are, and has no bounds elsewhere. */
  | { readonly kind: 'opaque'; readonly operands: readonly Measure[]; readonly apply: Apply }
);

interface Branch {
  readonly condition: Condition;
  readonly result: Measure;
}

export type Comparison = '<' | '<=' | '=' | '<>' | '>=' | '>';

/** A condition over ranges, with NOT pushed to the leaves. It holds or it does not: NULL does not hold. */
export type Condition =
  | { readonly kind: 'constant'; readonly value: Node }
  | { readonly kind: 'and' | 'or'; readonly operands: readonly Condition[] }
  | (Sides & { readonly kind: 'compare'; readonly operator: Comparison })
  | { readonly kind: 'null' | 'not null' | 'true' | 'false'; readonly operand: Measure };
