// The codes of Tauline's own warnings and errors. They are stable; messages are not.

/** The codes of warnings, each with what it means. */
export interface WarningCodes {
  /** A part of a composition is zero in every row, and was left out. */
  'absent-part': true;
  /** The panel's effects absorb a term, so it has no estimate. */
  absorbed: true;
  /** A column is a combination of earlier ones, so it has no estimate. */
  aliased: true;
  /** An argument without a name is read otherwise than in R. */
  'ambiguous-argument': true;
  /** A number's mark may be a decimal or a thousands mark. */
  'ambiguous-number': true;
  /** The fit rests on a low-rank approximation of the kernel. */
  approximate: true;
  /** A basis was set up from summaries of the shards, not from all the rows. */
  'approximate-basis': true;
  /** The likelihood rises towards a limiting family. */
  'at-limit': true;
  /** A level lies beyond what the follow-up can show. */
  'beyond-follow-up': true;
  /** Some quantiles reach the horizon, and may lie beyond it, or some rows lie beyond a forecast's horizon. */
  'beyond-horizon': true;
  /** A candidate of a search had no fit, and so no score. */
  'candidate-failed': true;
  /** A coefficient of the censoring model runs off to infinity. */
  'censoring-diverged': true;
  /** A chain is too short for a diagnostic. */
  'chain-too-short': true;
  /** A numerical grid is too coarse for the data. */
  'coarse-grid': true;
  /** Errors and intervals take something estimated as given, such as selected columns or cluster effects. */
  'conditional-inference': true;
  /** A column is constant, and is ignored. */
  'constant-column': true;
  /** There are too few bins for the power to vary. */
  'constant-power': true;
  /** Simulated counts were cut to the cap. */
  'count-capped': true;
  /** The count model is not used, since counts were supplied. */
  'count-ignored': true;
  /** Counts were rounded to whole numbers. */
  'counts-rounded': true;
  /** A coefficient of the Cox model runs off to infinity. */
  'cox-diverged': true;
  /** A lower level's quantile lies above a higher level's. */
  crossing: true;
  /** Curves were aligned on fewer positions than they have. */
  'curves-interpolated': true;
  /** A column of numbers looks like dates. */
  'dates-from-numbers': true;
  /** The panel falls into parts that share no unit or period. */
  disconnected: true;
  /** A regressor is so far from 0 that it acts as a constant in a variance, or that a scale is reported at its mean. */
  'distant-regressor': true;
  /** A parameter runs off towards a limiting model. */
  diverging: true;
  /** The estimator of the empirical distribution ignores some truncation. */
  'edf-biased': true;
  /** The empirical distribution reaches 1 too soon. */
  'edf-degenerate': true;
  /** Turnbull's estimator did not converge. */
  'edf-not-converged': true;
  /** Some classes of a mixture emptied or merged. */
  'empty-component': true;
  /** A confidence set holds no value, which speaks against the model. */
  'empty-set': true;
  /** A shard has no usable row. */
  'empty-shard': true;
  /** A window holds too few events for a fit. */
  'empty-window': true;
  /** A file is not UTF-8, and its encoding was assumed. */
  'encoding-assumed': true;
  /** Spreadsheet cells that hold errors were read as missing. */
  'error-cells': true;
  /** Subjects whose events are out of order were left out. */
  'excluded-subjects': true;
  /** Rows lie outside the range that the fit was made on. */
  extrapolation: true;
  /** A few extreme values squeeze the rest of a covariate together. */
  'extreme-covariate': true;
  /** One of several families had no fit. */
  'family-failed': true;
  /** The rows are few for so flexible a model, or for a season. */
  'few-rows': true;
  /** A bootstrap rests on few shards. */
  'few-shards': true;
  /** The curves have fewer components than were asked for. */
  'fewer-components': true;
  /** A file names a weight column, which a fit uses only when told to. */
  'file-weights': true;
  /** The first of several sheets was read. */
  'first-sheet': true;
  /** Fractional frequencies were cut to whole numbers. */
  'frequencies-cut': true;
  /** A severity that was fitted above a threshold is simulated under it too. */
  'ground-up-losses': true;
  /** A `by` group has no fit. */
  'group-failed': true;
  /** A group without a fitted model was skipped. */
  'group-skipped': true;
  /** The Hausman test's difference of covariances is not positive definite. */
  'hausman-indefinite': true;
  /** Some clusters add nothing to a fixed-effects fit. */
  'idle-clusters': true;
  /** The candidates of a search have different losses. */
  'incomparable-losses': true;
  /** A covariance is not positive definite. */
  'indefinite-covariance': true;
  /** Parameters were perturbed independently, for want of a covariance. */
  'independent-perturbation': true;
  /** The fitted distribution has no finite mean. */
  'infinite-mean': true;
  /** A moment of the total is infinite. */
  'infinite-moment': true;
  /** The default prior has much sway in these units. */
  'informative-prior': true;
  /** Knots that coincide were merged. */
  'knots-merged': true;
  /** A lag reaches across a gap in time, or a series has gaps. */
  'lag-gap': true;
  /** A forecast uses only the past of a covariate, since it is not declared as known ahead. */
  'lagged-covariate': true;
  /** Too many rows lie on the curve to correct its level. */
  'level-not-corrected': true;
  /** A level lies outside those that the model was trained on. */
  'level-outside': true;
  /** Whole numbers too long to be exact were read as categories. */
  'long-integers': true;
  /** Some resampling draws had no fit. */
  'lost-draws': true;
  /** A factor has too many levels to be used whole. */
  'many-levels': true;
  /** Small or singular bins joined their neighbours. */
  'merged-bins': true;
  /** Rows with missing values have no result. */
  'missing-inputs': true;
  /** A column holds both numbers and words. */
  'mixed-column': true;
  /** Outputs that are no quantiles stay on the model's scale. */
  'model-scale': true;
  /** An estimated variance came out negative. */
  'negative-variance': true;
  /** A tube's width is negative in some rows. */
  'negative-width': true;
  /** Rows of clusters that the fit has not seen get effects of 0. */
  'new-clusters': true;
  /** A distribution has no density. */
  'no-density': true;
  /** Some standard errors or intervals are missing. */
  'no-inference': true;
  /** There are no robust distances. */
  'no-leverage': true;
  /** A mean is infinite or unknown. */
  'no-mean': true;
  /** A variable acts in jumps, so it has no margin. */
  'no-slope': true;
  /** All levels have the same fit. */
  'no-spread': true;
  /** A fit statistic has no value. */
  'no-statistic': true;
  /** A test could not be made. */
  'no-test': true;
  /** A truncation that hides nothing is ignored. */
  'no-truncation': true;
  /** A fitted variance is not positive. */
  'no-variance': true;
  /** No subject has a second visit. */
  'no-visits': true;
  /** An iteration stopped before it settled. */
  'not-converged': true;
  /** A level, coefficient or quantity has no estimate. */
  'not-estimable': true;
  /** The data do not determine the coefficients. */
  'not-identified': true;
  /** A model without standard errors is held fixed. */
  'not-perturbed': true;
  /** Rounding error keeps the solver from proving its optimum. */
  'not-certified': true;
  /** Other coefficients fit exactly as well. */
  'not-unique': true;
  /** Numbers stored as text were taken as categories. */
  'numeric-text': true;
  /** An estimate lies on a bound of its range. */
  'on-boundary': true;
  /** Some clusters have a single row. */
  'one-row-clusters': true;
  /** An ordered factor gets a coefficient for each level, not polynomial contrasts. */
  'ordered-factor': true;
  /** A few far-out responses set the scale of the method. */
  'outlying-response': true;
  /** A value lies outside the range of a transformation, or of the fitted quantiles. */
  'outside-range': true;
  /** Only some values of a column have labels, so it was read as numbers. */
  'partly-labelled': true;
  /** The best penalty is at an end of its grid. */
  'path-end': true;
  /** Percentages were read as fractions. */
  percent: true;
  /** The fit is hardly better than constant quantiles. */
  'poor-fit': true;
  /** A sampler mixed poorly. */
  'poor-mixing': true;
  /** Many rows have hardly any like them in the other arm of a treatment. */
  'poor-overlap': true;
  /** The Redis server may evict keys, and so lose work. */
  'redis-eviction': true;
  /** Some restrictions of a test add nothing to the others. */
  'redundant-restrictions': true;
  /** A factor's reference level is not the one that may have been meant. */
  'reference-level': true;
  /** The first column of a file was taken as row names. */
  'row-names': true;
  /** Rows with missing values were left out. */
  'rows-dropped': true;
  /** The rows of a database were fetched, because the fit could not be made there. */
  'rows-fetched': true;
  /** A score test gives no bounded interval. */
  'score-set': true;
  /** Durations or clock times were read as seconds. */
  seconds: true;
  /** Some rows are predicted perfectly. */
  separation: true;
  /** Working correlations were shrunk to make them positive definite. */
  'shrunk-correlation': true;
  /** A level resembles one that a term applies to. */
  'similar-level': true;
  /** Some levels differ only in letter case or spaces. */
  'similar-levels': true;
  /** A factor has only one level. */
  'single-level': true;
  /** A matrix that the standard errors need is singular. */
  singular: true;
  /** The fit holds only what prediction needs. */
  'slim-fit': true;
  /** Some clusters are too small for the method. */
  'small-clusters': true;
  /** The response varies too little for the method's threshold. */
  'small-response': true;
  /** A basis is smaller than was asked for. */
  'smaller-basis': true;
  /** Threads cannot be used here, so the work ran on the calling thread. */
  'threads-unavailable': true;
  /** The response has many ties, which the method assumes away. */
  ties: true;
  /** Lines above the header were skipped. */
  'title-skipped': true;
  /** A part of the result was left out for want of rows. */
  'too-few-rows': true;
  /** A row that looks like a total was read as data. */
  'total-row': true;
  /** Follow-up ends before some events can be seen. */
  'truncated-follow-up': true;
  /** Tuning used a sample of the rows. */
  'tuned-on-sample': true;
  /** A limit is infinite. */
  'unbounded-interval': true;
  /** The levels are not equally spaced. */
  'uneven-grid': true;
  /** A family that the fit does not have was skipped. */
  'unknown-family': true;
  /** Standard errors or intervals are given, but should not be trusted. */
  'unreliable-inference': true;
  /** Held-out rows with a new factor level were not scored. */
  'unscored-rows': true;
  /** A factor has levels that the fit has not seen, which were taken as missing. */
  'unseen-level': true;
  /** The fit at a level did not settle. */
  'unstable-level': true;
  /** An option has no effect with the others given. */
  'unused-option': true;
  /** The instruments say little about an endogenous regressor. */
  'weak-instruments': true;
  /** The weights play no part in this result. */
  'weights-ignored': true;
  /** The default bandwidth is wide for these residuals. */
  'wide-bandwidth': true;
  /** A window was widened until it determined the fit. */
  'widened-window': true;
  /** One curve lies far from all the others. */
  'wild-curve': true;
  /** The residuals are skewed the wrong way for a frontier. */
  'wrong-skew': true;
  /** Most residuals are zero, so no outliers can be named. */
  'zero-scale': true;
  /** Rows of weight 0 were left out. */
  'zero-weights': true;

  /** @deprecated It comes with `on-boundary`, as that warning's alias. */
  'at-boundary': true;
  /** @deprecated It comes with `on-boundary`, as that warning's alias. */
  boundary: true;
  /** @deprecated It comes with `lost-draws`, as that warning's alias. */
  'draws-lost': true;
  /** @deprecated It comes with `lost-draws`, as that warning's alias. */
  'failed-replicates': true;
  /** @deprecated It comes with `lost-draws`, as that warning's alias. */
  'splits-lost': true;
  /** @deprecated It comes with `not-estimable`, as that warning's alias. */
  'no-estimate': true;
  /** @deprecated It comes with `extrapolation`, as that warning's alias. */
  'outside-domain': true;
  /** @deprecated It comes with `no-test`, as that warning's alias. */
  'test-failed': true;
  /** @deprecated It comes with `ties`, as that warning's alias. */
  'tied-response': true;
}

/** The codes of errors, each with what it means. */
export interface ErrorCodes {
  /** The work was cancelled. */
  aborted: true;
  /** Every response is censored. */
  'all-censored': true;
  /** A date may have its day or its month first. */
  'ambiguous-date': true;
  /** A number's mark may be a decimal or a thousands mark. */
  'ambiguous-number': true;
  /** A loss adjustment gave a value that cannot be paid. */
  'bad-adjustment': true;
  /** A file of options cannot be read. */
  'bad-config': true;
  /** A matrix is no correlation matrix. */
  'bad-correlation': true;
  /** Curves have the wrong shape or values. */
  'bad-curves': true;
  /** A table or an array has the wrong shape or values. */
  'bad-data': true;
  /** A cell is no date. */
  'bad-date': true;
  /** An event flag has values that mean neither event nor censored. */
  'bad-event': true;
  /** A file is damaged, or of a kind that cannot be read. */
  'bad-file': true;
  /** A formula cannot be read, or does not suit the model. */
  'bad-formula': true;
  /** A subject's gap times are inconsistent. */
  'bad-gaps': true;
  /** A censoring interval is empty or outside its truncation limits. */
  'bad-interval': true;
  /** A response lies beyond its censoring limit. */
  'bad-limit': true;
  /** Lower and upper limits are in the wrong order. */
  'bad-limits': true;
  /** A cell is no number in its column's notation. */
  'bad-number': true;
  /** An option has a value that it cannot take. */
  'bad-option': true;
  /** A plugin cannot be loaded, or breaks the contract. */
  'bad-plugin': true;
  /** A problem given to a solver is malformed. */
  'bad-problem': true;
  /** The response does not suit the model. */
  'bad-response': true;
  /** A saved fit is damaged, or comes from a later release. */
  'bad-saved-fit': true;
  /** There are no usable starting values. */
  'bad-start': true;
  /** A time is not finite, out of order, or off the step of its series. */
  'bad-time': true;
  /** Weights are negative, infinite, all zero or too unequal. */
  'bad-weights': true;
  /** A file cannot be opened. */
  'cannot-read': true;
  /** A file cannot be written. */
  'cannot-write': true;
  /** All the curves are the same. */
  'constant-curves': true;
  /** The response is the same in every row. */
  'constant-response': true;
  /** A database could not be reached, or refused or broke off a query. */
  'database-error': true;
  /** The design has too many columns or entries. */
  'design-too-large': true;
  /** Files to be joined have different columns. */
  'different-columns': true;
  /** Training diverged. */
  diverged: true;
  /** Two columns have one name. */
  'duplicate-column': true;
  /** Two rows have the same unit and period. */
  'duplicate-rows': true;
  /** A subject or a series has two rows at one time. */
  'duplicate-time': true;
  /** No window holds enough events for a fit. */
  'empty-window': true;
  /** The formula fits exactly, so the likelihood has no maximum and the levels do not differ. */
  'exact-fit': true;
  /** A file is over a limit of size or nesting. */
  'file-too-large': true;
  /** A formula is too long or too deeply nested. */
  'formula-too-large': true;
  /** A kernel matrix is not positive semi-definite. */
  'indefinite-kernel': true;
  /** The constraints cannot all hold. */
  infeasible: true;
  /** The method needs a moment that is infinite. */
  'infinite-moment': true;
  /** The censoring model gives an event no chance of being seen. */
  'infinite-weight': true;
  /** A solver ran out of iterations. */
  'iteration-limit': true;
  /** Too few resampling draws had a fit. */
  'lost-draws': true;
  /** A resampling draw lost a factor level or a group. */
  'lost-term': true;
  /** The package that speaks to a database is not installed. */
  'missing-client': true;
  /** A new row lacks a value that its prediction needs, and "badRows" is "strict". */
  'missing-inputs': true;
  /** A plugin that is needed is not in the runtime. */
  'missing-plugin': true;
  /** No file matches a shard's name. */
  'missing-shard': true;
  /** A column mixes types. */
  'mixed-column': true;
  /** A column mixes units. */
  'mixed-units': true;
  /** A column has the name of one of the model's parameters. */
  'name-clash': true;
  /** There are no events to estimate from. */
  'no-events': true;
  /** A file has no line of column names. */
  'no-header': true;
  /** No row is left to use. */
  'no-rows': true;
  /** The variances of random effects cannot be estimated, or a test has no variance. */
  'no-variance': true;
  /** No worker can run a task. */
  'no-worker': true;
  /** An iteration failed to settle. */
  'not-converged': true;
  /** The fit cannot give what was asked for. */
  'not-estimable': true;
  /** The prediction of a fit cannot be written in another language. */
  'not-exportable': true;
  /** A value is infinite or not a number. */
  'not-finite': true;
  /** The data do not determine a parameter. */
  'not-identified': true;
  /** A column must hold numbers, but holds text. */
  'not-numeric': true;
  /** A computation gave a value that is not finite. */
  'numerical-failure': true;
  /** A shard lies outside a worker's data folder. */
  'outside-data-folder': true;
  /** A result is too large to represent. */
  overflow: true;
  /** Perturbed parameters keep falling out of range. */
  'perturbation-failed': true;
  /** Two plugins define the same name. */
  'plugin-clash': true;
  /** A thread cannot import a plugin. */
  'plugin-not-importable': true;
  /** A row has more or fewer cells than the header. */
  'ragged-row': true;
  /** Redis cannot be reached. */
  'redis-unavailable': true;
  /** The regressors separate the response perfectly. */
  separation: true;
  /** A file holds several tables, and none was chosen. */
  'several-tables': true;
  /** A shard changed while it was in use. */
  'shard-changed': true;
  /** The data do not determine every coefficient. */
  singular: true;
  /** One shard does not determine every coefficient. */
  'singular-shard': true;
  /** Too few random splits could be scored. */
  'splits-failed': true;
  /** A column of numbers or dates holds some words. */
  'stray-text': true;
  /** The rows of a database changed during a fit. */
  'table-changed': true;
  /** A task threw an error on a worker. */
  'task-failed': true;
  /** Threads cannot be used here, and the work cannot do without them. */
  'threads-unavailable': true;
  /** There are too few clusters. */
  'too-few-clusters': true;
  /** There are too few events. */
  'too-few-events': true;
  /** There are too few rows. */
  'too-few-rows': true;
  /** A column has too few different values. */
  'too-few-values': true;
  /** The work would take too much time or memory. */
  'too-large': true;
  /** No candidate of a search could be scored. */
  'tuning-failed': true;
  /** The objective has no minimum. */
  unbounded: true;
  /** The data have no such column. */
  'unknown-column': true;
  /** Formulas have no such function. */
  'unknown-function': true;
  /** There is no such model. */
  'unknown-model': true;
  /** There is no such option. */
  'unknown-option': true;
  /** A file has no such sheet or table. */
  'unknown-sheet': true;
  /** There is no such simulation. */
  'unknown-simulation': true;
  /** There is no such solver. */
  'unknown-solver': true;
  /** There is no such task. */
  'unknown-task': true;
  /** The fit has no such coefficient, variable or level. */
  'unknown-term': true;
  /** A factor has a level that the fit has not seen. */
  'unseen-level': true;
  /** A family cannot describe these data. */
  'unsuitable-family': true;
  /** The solver does not support the problem. */
  'unsupported-problem': true;
  /** The model of the visits has no finite estimate. */
  'visit-model': true;
  /** A worker stopped during a task. */
  'worker-failed': true;
  /** A worker did not answer in time. */
  'worker-silent': true;
}

/** A plugin may have codes of its own. Tauline's own source is compiled with `closed` added here, which rules them out. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface CodeRules {}

type OtherCode = CodeRules extends { closed: true } ? never : string & {};

export type ErrorCode = keyof ErrorCodes | OtherCode;
export type WarningCode = keyof WarningCodes | OtherCode;
