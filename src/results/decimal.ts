/** Exact arithmetic on numbers as Postgres writes them. In floats, 0.4 − 0.1 is more than 0.3. */

const DECIMAL = /^([+-]?\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;

/** Whole multiples of `unit`, which is what 1 has become. Undefined if a text is no finite number. */
export function onOneScale(texts: readonly string[]): { values: bigint[]; unit: bigint } | undefined {
  const parts = texts.flatMap((text) => {
    const [, whole = '', fraction = '', exponent = '0'] = DECIMAL.exec(text) ?? [];
    const digits = whole + fraction;
    return /\d/.test(digits) ? { digits: BigInt(digits), scale: fraction.length - Number(exponent) } : [];
  });
  if (parts.length < texts.length) return undefined;
  const scale = Math.max(0, ...parts.map((part) => part.scale));
  return {
    values: parts.map((part) => part.digits * 10n ** BigInt(scale - part.scale)),
    unit: 10n ** BigInt(scale),
  };
}

/** 1.0 and 1.00 are one number. */
export function isSameNumber(a: string, b: string): boolean {
  if (a === b) return true;
  const { values } = onOneScale([a, b]) ?? {};
  return values !== undefined && values[0] === values[1];
}
