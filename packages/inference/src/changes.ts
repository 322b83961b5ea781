// The variables that a fit depends on, and the change in each whose effect is averaged.
import { dropUnusedLevels, quoteName, refuseLag, type Column, type Fit, type Frame } from '@tauline/core';
import type { FactorColumn, NumericColumn, SchemaVariable, Warn } from '@tauline/core';
import {
  children,
  DAY,
  findSchemas,
  namesIn,
  parseExpression,
  parseFormula,
  type Expression,
} from '@tauline/core/internal';
import { extent, maxAbs, standardDeviation } from '@tauline/numeric';

/** The step of a slope, as a share of the variable's spread. */
const STEP = 1e-4;
/** At an end of the range the difference is one-sided, which is less exact and so takes a shorter step. */
const END_STEP = 1e-6;
/** The functions that turn each value into a level of its own. */
const AS_FACTOR = /^(factor|as\.factor|ordered|as\.ordered|relevel)\(/;

/** A variable's move from one column of values to another. */
export interface Change {
  /** Such as `age` or `region[south]`. */
  readonly term: string;
  /** In words: `slope`, `slope per day`, `1 - 0` or `south - north`. */
  readonly change: string;
  readonly from: Column;
  to(): Column;
  /** For a slope, the length of each row's move. */
  readonly steps?: Float64Array;
}

/** The names in the right side of a formula, but for those that only group rows, enter an offset or are taken out of ".". */
function predictorNames(node: Expression): string[] {
  if (node.type === 'name') return [node.name];
  if (node.type === 'call' && node.name === 'offset') return [];
  if (node.type === 'binary' && (node.operator === '|' || node.operator === '||')) return predictorNames(node.left);
  const names = children(node).map(predictorNames);
  const isRemoval = node.type === 'binary' && node.operator === '-' && names[0].includes('.');
  return isRemoval ? names[0] : names.flat();
}

function schemaVariables(fit: Fit): SchemaVariable[] {
  return findSchemas(fit.state).flatMap(({ variables }) => variables);
}

/** The columns of the data that the fit's formulas use as predictors. */
export function predictorsOf(fit: Fit, data: Frame): string[] {
  const formulas = fit.runtime
    .describe('model', fit.model)
    .flatMap(({ name, role }) =>
      role === 'formula' && typeof fit.options[name] === 'string' ? fit.options[name] : [],
    );
  const sides = formulas.map((formula) => parseFormula(formula.includes('~') ? formula : `~ ${formula}`).predictors);
  const written = [...schemaVariables(fit).map(({ text }) => parseExpression(text)), ...sides];
  for (const { text } of schemaVariables(fit)) refuseLag(`~ I(${text})`, 'margins');
  return [...new Set(written.flatMap(predictorNames))].filter((name) => data.has(name));
}

function filled(column: NumericColumn, value: number): NumericColumn {
  return { kind: column.kind, values: new Float64Array(column.values.length).fill(value) };
}

/** Each level but the first, against the first. */
function levelChanges(name: string, levels: readonly string[], constant: (level: string) => Column): Change[] {
  const [reference, ...others] = levels;
  const from = constant(reference);
  return others.map((level) => ({
    term: `${name}[${level}]`,
    change: `${level} - ${reference}`,
    from,
    to: () => constant(level),
  }));
}

function factorChanges(name: string, column: FactorColumn, fitted: readonly string[] | undefined): Change[] {
  const levels = fitted ?? dropUnusedLevels(column).levels;
  const all = [...new Set([...column.levels, ...levels])];
  return levelChanges(name, levels, (level) => ({
    ...column,
    levels: all,
    codes: new Int32Array(column.codes.length).fill(all.indexOf(level)),
  }));
}

/** A central difference that stays within the range of the data, and within the domain of a logarithm. */
function slopeChange(name: string, column: NumericColumn): Change {
  const { values, kind } = column;
  const [least, most] = extent(values);
  const varies = most > least;
  const spread = varies ? standardDeviation(values) : maxAbs(values) || 1;
  const share = (value: number): number => (varies && (value === least || value === most) ? END_STEP : STEP);
  const step = (value: number): number => share(value) * (least > 0 ? Math.min(spread, value) : spread);
  const low = values.map((value) => Math.max(varies ? least : -Infinity, value - step(value)));
  const high = values.map((value) => Math.min(varies ? most : Infinity, value + step(value)));
  const unit = kind === 'date' ? DAY : 1;
  return {
    term: name,
    change: kind === 'date' ? 'slope per day' : 'slope',
    from: { kind, values: low },
    to: () => ({ kind, values: high }),
    steps: high.map((value, i) => (value - low[i]) / unit),
  };
}

/** The changes in one variable: a slope for a number, and each level against the reference for anything else. */
export function changesOf(fit: Fit, name: string, column: Column, warn: Warn): Change[] {
  const factors = schemaVariables(fit).filter(
    ({ kind, text }) => kind === 'factor' && namesIn([parseExpression(text)]).has(name),
  );
  const direct = factors.find(({ text }) => {
    const argument = text.replace(AS_FACTOR, '').replace(AS_FACTOR, '');
    const isRelabelled = text.includes('labels');
    return [argument, argument.split(/[,)]/)[0]].includes(quoteName(name)) && !isRelabelled;
  });
  if (column.kind === 'factor') return factorChanges(name, column, direct?.levels);
  if (column.text && direct) return factorChanges(name, column.text, direct.levels);
  if (column.kind === 'boolean')
    return levelChanges(name, direct?.levels ?? ['false', 'true'], (level) => filled(column, Number(level === 'true')));
  const levels = direct?.levels.every((level) => Number.isFinite(Number(level))) ? direct.levels : undefined;
  if (levels) return levelChanges(name, levels, (level) => filled(column, Number(level)));
  const [least, most] = extent(column.values);
  if (least === 0 && most === 1 && column.values.every((value) => value === 0 || value === 1))
    return [{ term: name, change: '1 - 0', from: filled(column, 0), to: () => filled(column, 1) }];
  if (factors.length === 0) return [slopeChange(name, column)];
  warn(
    'no-slope',
    `"${name}" has no margin, as it acts in jumps through ${factors[0].label}. Store that as a column, or use contrast().`,
  );
  return [];
}
