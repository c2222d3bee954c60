export const median = (values: number[]): number =>
  values.toSorted((a, b) => a - b)[values.length >> 1] ?? NaN;

export const mean = (values: number[]): number => values.reduce((sum, value) => sum + value) / values.length;

export const rounded = (value: number): number => Number(value.toFixed(2));
