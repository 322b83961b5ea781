// What Tauline's own packages share. It may change in any release.
export { spellsTruths } from './frame/column';
export { formulaRows } from './design/formula-rows';
