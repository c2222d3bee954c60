/** The compiler's one entry. Other folders import nothing else of it, and the linter holds them to that. */
export { isBoxed } from './access/candidates.js';
export { formForLookups, type Form } from './access/chosen/forms.js';
export { columnsBehindChoice } from './access/chosen/rows.js';
export { hintQuestions } from './access/hint-questions.js';
export { emitChosen, emitChosenWithRanges, isChosenInBlock, type Compiled } from './chosen/blocks.js';
export { withIdentity } from './chosen/identity.js';
export { withoutValues } from './chosen/parameters.js';
export { choiceFor, planChoice, touchesRows, type Choice } from './chosen/plan.js';
export { mayHaveRanges, queryAlone, withAppendedRanges } from './chosen/ranges.js';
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
export { Fault, refusal } from './faults.js';
export { tablesReadBy } from './ir/tree.js';
export { Types, type ValueType } from './ir/types.js';
export { columnsMentioned, underlyingTables } from './names/underlying.js';
export { mayRaiseNotes, noteInNotice, refusalInError } from './notices.js';
export { parseAsServer, type Unparsed } from './parse/as-server.js';
export { declaredParameters, isRewritten, openEnvelope, type Envelope } from './parse/envelope.js';
export { tooDeep } from './parse/limits.js';
export { sameTokenIn } from './parse/locate.js';
export { mentionsIn, mentionsInSource } from './parse/mentions.js';
export { parseStatement } from './parse/parse.js';
export { print } from './parse/print.js';
export { fingerprint } from './parse/tree.js';
export { notesOnNamesakes } from './plan/cautions.js';
export { hasPlainKey } from './plan/hashes.js';
export type { Hints } from './plan/hints.js';
export { probesOf } from './plan/probe.js';
export { parseRules, type ParsedRules } from './rules/checks.js';
export { columnsInRule } from './rules/expressions.js';
export { applyRules, type RuleCheck } from './rules/resolve.js';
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
export { namedParts, type NamedPart } from './why/names.js';
export { emitWhy } from './why/sql.js';
export { MOST_VERSIONS } from './why/versions.js';
export { emitWidths } from './why/widths.js';
