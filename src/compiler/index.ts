/** The compiler's one entry. Other folders import nothing else of it, and the linter holds them to that. */
export { isBoxed } from './access/candidates.js';
export { formForLookups, type Form } from './access/chosen/forms.js';
export { columnsBehindChoice } from './access/chosen/rows.js';
export { plannerQuestion } from './access/sources/prefilter.js';
export { emitChosen, emitChosenWithRanges, isChosenInBlock, type Compiled } from './chosen/blocks.js';
export { withIdentity } from './chosen/identity.js';
export { withoutValues } from './chosen/parameters.js';
export { planChoice, tablesChosen, touchesRows, type Choice } from './chosen/plan.js';
export { leavesTiesOpen, mayHaveRanges, queryAlone, withAppendedRanges } from './chosen/ranges.js';
export { groupsByKey } from './chosen/references.js';
export { onChosenRepair, type Substitution } from './chosen/substitute.js';
export {
  bind,
  emit,
  mayNeedBounds,
  plan,
  type Binding,
  type Bound,
  type Plan,
  type Typing,
} from './compile.js';
export { emitChase } from './emit/chase.js';
export { expandStars } from './expand-stars.js';
export { explain } from './explain.js';
export { Fault, positionOf, refusal } from './faults.js';
export { occurrencesOf } from './ir/block.js';
export { factsIn, tablesReadBy } from './ir/tree.js';
export { Types, type ValueType } from './ir/types.js';
export { holdsDeclaredRows } from './names/hidden-reads.js';
export { findStar } from './names/references.js';
export { underlyingTables } from './names/underlying.js';
export { mayRaiseNotes, noteInNotice, refusalInError } from './notices.js';
export { nullValue, parseExpression } from './parse/build.js';
export {
  declaredParameters,
  definesView,
  isRewritten,
  openEnvelope,
  queryIn,
  type Envelope,
} from './parse/envelope.js';
export { mayHaveNewerKeywords } from './parse/keywords.js';
export { checkRewriteSize, tooDeep } from './parse/limits.js';
export { sameTokenIn } from './parse/locate.js';
export { mentionsIn, mentionsInSource, mergedMentions } from './parse/mentions.js';
export { parseStatement } from './parse/parse.js';
export { print } from './parse/print.js';
export { parseSortItem, type SortItem } from './parse/scalar.js';
export { queryLike, sketchOf, type Sketch } from './parse/sketch.js';
export {
  builtinName,
  findNode,
  fingerprint,
  routineName,
  selectIn,
  strings,
  transform,
  walk,
} from './parse/tree.js';
export { notesOnNamesakes } from './plan/cautions.js';
export { canPrefilterShards } from './plan/distribution.js';
export { hasPlainKey } from './plan/hashes.js';
export { isLarge, nameOf, type Hints, type KeyHints } from './plan/hints.js';
export { prefiltersOf, type Prefilter } from './plan/prefilter.js';
export { probesOf } from './plan/probe.js';
export { columnsInRule, placeAmong } from './rule-expressions.js';
export {
  chosenText,
  cleanedKeysText,
  cleanedText,
  comparedText,
  isMarkedText,
  keysText,
  preparedText,
  repeatedKeysText,
  sieveBitText,
} from './table-text.js';
export { namesOfPart, type PartNames } from './why/names.js';
export { canConflict, partsOf, type WhyPart } from './why/parts.js';
export { emitWhy } from './why/sql.js';
export { MOST_VERSIONS } from './why/versions.js';
export { emitWidths, type AnswerShape } from './why/widths.js';
