import type { ResultColumn } from '../results/types.js';
import type { Answer, Figure, Line, Section } from './findings.js';

/** A figure, and where it stands. */
export interface PlacedFigure {
  readonly section: Section;
  readonly answer: Answer;
  readonly line: Line;
  readonly measure: ResultColumn;
  readonly figure: Figure;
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
