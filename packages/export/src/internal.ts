// The computations on one row that JavaScript and SQL are both written from. It may change in any release.
export { orthogonalPolynomials, readPoly, type Recurrence } from './tree/curves';
export { DesignTrees, type DesignColumn } from './tree/design';
export { outputOptions, predictionTrees, type OutputOptions } from './tree/prediction';
export type { CallView } from './tree/rules';
export { blankFrame, SUMMARIES, Translator, type ColumnKinds } from './tree/translator';
export * from './tree/tree';
export { categoriesOf, columnsOf, holdsDates, numbersOf, Untranslatable, wordsFor } from './tree/values';
