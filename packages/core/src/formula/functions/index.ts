import type { FormulaFunction } from '../values';
import { arithmeticFunctions } from './arithmetic';
import { collection, multimember, polynomial } from './effects';
import { factorFunctions } from './factors';
import { lag } from './lag';
import { poly } from './poly';
import { bs, ns, spline } from './splines';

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
];
