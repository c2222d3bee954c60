export const number = (count: number): string => count.toLocaleString('en-US');

export const counted = (count: number, one: string, many = `${one}s`): string =>
  `${number(count)} ${count === 1 ? one : many}`;

/** Only all is 100%, and only none is 0%. */
export function percent(part: number, whole: number): string {
  const rounded = Math.round((100 * part) / whole);
  if (rounded === 100 && part < whole) return 'over 99%';
  return rounded === 0 && part > 0 ? 'under 1%' : `${rounded}%`;
}

export const listed = (names: readonly string[]): string =>
  names.length === 1 ? names.join() : `(${names.join(', ')})`;

export const capitalized = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);
