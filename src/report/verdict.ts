import type { Section } from './findings.js';
import { widest, type PlacedFigure } from './placed.js';

/** A range this narrow is called close. */
export const CLOSE = 0.01;

export type Trust = 'exact' | 'close' | 'doubt' | 'empty' | 'unchecked' | 'failed';

export interface Verdict {
  readonly section: Section;
  readonly trust: Trust;
  readonly figures: readonly PlacedFigure[];
  readonly doubtfulRows: number;
}

export function verdictOn(section: Section): Verdict {
  const { outcome: answer } = section;
  if (answer instanceof Error) return { section, trust: 'failed', figures: [], doubtfulRows: 0 };
  const figures = answer.lines.flatMap((line) =>
    line.figures.flatMap((figure, index) => {
      const measure = answer.measures[index];
      return measure ? { section, answer, line, measure, figure } : [];
    }),
  );
  const doubtfulRows = answer.lines.filter(({ isCertain }) => !isCertain).length;
  const width = widest(figures)?.figure.width ?? 0;
  const trust = (): Trust => {
    if (!answer.isBounded) return 'unchecked';
    if (answer.total === 0) return 'empty';
    if (doubtfulRows > 0 || width > CLOSE) return 'doubt';
    // The rows that were not read may hold any doubt.
    if (answer.total > answer.lines.length) return 'unchecked';
    return figures.some(({ figure }) => figure.state === 'range') ? 'close' : 'exact';
  };
  return { section, trust: trust(), figures, doubtfulRows };
}
