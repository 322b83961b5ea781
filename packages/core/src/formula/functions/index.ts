import type { FormulaFunction } from '../values';
import { arithmeticFunctions } from './arithmetic';
import { calendarFunctions } from './calendar';
import { conditionFunctions } from './conditions';
import { conversionFunctions } from './conversions';
import { cut } from './cut';
import { collection, multimember, polynomial } from './effects';
import { factorFunctions } from './factors';
import { lag } from './lag';
import { poly } from './poly';
import { bs, ns, spline } from './splines';
import { summaryFunctions } from './summaries';

export const builtInFunctions: readonly FormulaFunction[] = [
  ...arithmeticFunctions,
  ...factorFunctions,
  poly,
  bs,
  ns,
  spline,
  polynomial,
  collection,
  multimember,
  lag,
  cut,
  ...conditionFunctions,
  ...conversionFunctions,
  ...summaryFunctions,
  ...calendarFunctions,
];
