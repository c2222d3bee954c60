import type { ResultColumn } from '../results/types.js';
import type { Answer, Figure, Line, Section } from './findings.js';

/** A range this narrow is called close. */
export const CLOSE = 0.01;

export type Trust = 'exact' | 'close' | 'doubt' | 'empty' | 'unchecked' | 'failed';

/** A figure, and where it stands. */
export interface PlacedFigure {
  readonly section: Section;
  readonly answer: Answer;
  readonly line: Line;
  readonly measure: ResultColumn;
  readonly figure: Figure;
}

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

/** The first with the greatest score, if any is above zero. */
function greatest(
  figures: readonly PlacedFigure[],
  score: (placed: PlacedFigure) => number,
): PlacedFigure | undefined {
  let [best, most]: [PlacedFigure | undefined, number] = [undefined, 0];
  for (const placed of figures) if (score(placed) > most) [best, most] = [placed, score(placed)];
  return best;
}

export const widest = (figures: readonly PlacedFigure[]): PlacedFigure | undefined =>
  greatest(figures, ({ figure }) => figure.width);

/** A miss on dates or text has no size, and ranks below any that has. */
export const furthestOff = (figures: readonly PlacedFigure[]): PlacedFigure | undefined =>
  greatest(figures, ({ figure }) =>
    Number.isFinite(figure.miss) ? Math.abs(figure.miss) : Number.MIN_VALUE,
  );

export const isExactFigure = ({ line, figure }: PlacedFigure): boolean =>
  line.isCertain && !figure.mayBeNull && (figure.state === 'exact' || figure.state === 'empty');

export const isCompared = ({ figure }: PlacedFigure): boolean => figure.plain != null && figure.glb !== null;

export const isMissed = ({ figure }: PlacedFigure): boolean => figure.miss !== 0;
