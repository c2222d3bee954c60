import { listed } from '../../text/wording.js';

const MOST_SHOWN = 5;

/** For people. A value is quoted where its edges would not show: `Paris | "Paris "` is a common conflict. */
export function shownValue(value: string | null): string {
  if (value === null) return 'NULL';
  return /^$|^NULL$|^[\s"]|\s$|[|,]/.test(value) ? `"${value}"` : value;
}

export const shownTuple = (values: readonly (string | null)[]): string => listed(values.map(shownValue));

export function shownCandidates(shown: readonly string[]): string {
  const hidden = shown.length - MOST_SHOWN;
  return shown.slice(0, MOST_SHOWN).join(' | ') + (hidden > 0 ? ` and ${hidden} more` : '');
}
