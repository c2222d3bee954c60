/** The compiler's one entry. Other folders import nothing else of it, and the linter holds them to that. */
export { keyedRelative } from './names/hidden-reads.js';
export { findStar } from './names/references.js';
export { underlyingTables } from './names/underlying.js';
export { emitChosen, emitChosenWithRanges, isChosenInBlock, type Compiled } from './chosen/blocks.js';
export { withIdentity } from './chosen/identity.js';
export { withoutValues } from './chosen/parameters.js';
export { planChoice, tablesChosen, touchesRows, type Choice } from './chosen/plan.js';
export { leavesTiesOpen, mayHaveRanges, queryAlone, withAppendedRanges } from './chosen/ranges.js';
export { asRepaired, columnsBehindChoice, differsFromRaw } from './access/chosen/rows.js';
export { groupsByKey } from './chosen/references.js';
export { formForLookups, type Form } from './access/chosen/forms.js';
export { substitute, type Substitution } from './chosen/substitute.js';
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
export { isBoxed } from './access/candidates.js';
export { emitChase } from './emit/chase.js';
export { expandStars } from './expand-stars.js';
export { explain } from './explain.js';
export { Bug, Fault, positionOf, refusal, required } from './faults.js';
export { ref } from './ir/attributes.js';
export { aggregateCall, occurrencesOf } from './ir/block.js';
export type { Block, Query } from './ir/operators.js';
export { factsIn, tablesReadBy } from './ir/tree.js';
export { Types, type ValueType } from './ir/types.js';
export { plannerQuestion } from './access/sources/prefilter.js';
export { isRewritten, MARKER, unbounded } from './marker.js';
export { Names, withSuffix } from './names.js';
export { mayRaiseNotes, NOTE_ROUTINE, noteInNotice, refusalInError } from './notices.js';
export { nullValue, parseExpression } from './parse/build.js';
export { declaredParameters, definesView, openEnvelope, queryIn, type Envelope } from './parse/envelope.js';
export { mayHaveNewerKeywords } from './parse/keywords.js';
export { Lexer, replaceTokens, tokensOf, type Token } from './parse/lexer.js';
export { checkRewriteSize, tooDeep } from './parse/limits.js';
export { sameTokenIn } from './parse/locate.js';
export { mentionsIn, mentionsInSource, mergedMentions, type Mentions } from './parse/mentions.js';
export { parseStatement } from './parse/parse.js';
export { print } from './parse/print.js';
export { parseSortItem, type SortItem } from './parse/scalar.js';
export { queryLike, sketchOf, type Sketch } from './parse/sketch.js';
export { withoutLimit } from './parse/splice.js';
export { leadingWords, mayBeQuery, splitStatements } from './parse/statements.js';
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
export {
  columnsInRule,
  comparesRows,
  dimensionOf,
  entityKey,
  placeAmong,
  NO_RULES,
  withRules,
  type Dependency,
  type KeyColumn,
  type Period,
  type Rules,
  type SortKey,
} from './rules.js';
export {
  needsChase,
  type Column,
  type Dimension,
  type ExpressionType,
  type ImplicitCall,
  type Overload,
  type QualifiedName,
  type Routine,
  type Schema,
  type Star,
  type Table,
} from './schema.js';
export { columnsOf, ident, keysEqual, literal, tableName } from './sql/quote.js';
export {
  candidatesColumn,
  changedKeys,
  chosenRowsIn,
  SIEVE_LAYERS,
  sieveOf,
  STORE_SCHEMA,
  storedKeys,
  type StoredChase,
} from './stored.js';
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
export { canConflict, partsOf, type Part } from './why/parts.js';
export { emitWhy } from './why/sql.js';
export { MOST_VERSIONS } from './why/versions.js';
export { emitWidths, type AnswerShape } from './why/widths.js';
