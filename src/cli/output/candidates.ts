const MOST_SHOWN = 5;

/** For people. A value is quoted where its edges would not show: `Paris | "Paris "` is a common conflict. */
export function shownCandidates(candidates: readonly (string | null)[]): string {
  const shown = candidates.slice(0, MOST_SHOWN).map((value) => {
    if (value === null) return 'NULL';
    return /^$|^NULL$|^[\s"]|\s$|\|/.test(value) ? `"${value}"` : value;
  });
  const hidden = candidates.length - shown.length;
  return shown.join(' | ') + (hidden > 0 ? ` and ${hidden} more` : '');
}
