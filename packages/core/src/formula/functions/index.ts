import type { FormulaFunction } from '../values';
import { arithmeticFunctions } from './arithmetic';
import { factorFunctions } from './factors';
import { poly } from './poly';
import { bs, ns } from './splines';

export const builtInFunctions: readonly FormulaFunction[] = [...arithmeticFunctions, ...factorFunctions, poly, bs, ns];
