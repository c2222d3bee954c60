export const median = (values: number[]): number =>
  values.toSorted((a, b) => a - b)[values.length >> 1] ?? NaN;

export const rounded = (value: number): number => Number(value.toFixed(2));
