// What Tauline's own packages share. It may change in any release.
export { spellsTruths, TRUTH_WORDS } from './frame/column';
export { formulaRows } from './design/formula-rows';
