import { tauline } from '@tauline/all';
import { describeOptions, values, type Model, type OptionInfo, type Simulation } from '@tauline/core';
import { optional } from '@tauline/core/internal';
import { describeReadOptions } from '@tauline/io/internal';
import { backtestCommon, backtestSettings } from '@tauline/resample/internal';
import { BOOTSTRAP, type Method } from '../jobs';

export const runtime = tauline.untyped;

const FORECASTER = 'forecast';
/** A simulation names no main options of its own. */
const MAIN_ROLES: readonly OptionInfo['role'][] = ['fit'];
const bootstrapInfos = describeOptions({
  [BOOTSTRAP]: optional(values.whole(2)).help(
    'Take the uncertainty from this many refits to resampled rows or clusters, such as 200. It serves any model.',
  ),
});

/** The options that can be typed, each once. */
export function typed(infos: readonly OptionInfo[]): OptionInfo[] {
  return infos.filter(({ name, role }, k) => role !== 'code' && infos.findIndex((info) => info.name === name) === k);
}

function modelMethod({ name, description, conditions }: Model): Method {
  const options = typed([...runtime.describe('model', name), ...bootstrapInfos]);
  return { key: name, kind: 'model', name, description, options, conditions };
}

function simulationMethod({ name, description }: Simulation): Method {
  const infos = typed(runtime.describe('simulation', name));
  const options = infos.map((info) => ({ ...info, main: info.main || MAIN_ROLES.includes(info.role) }));
  return { key: `simulate ${name}`, kind: 'simulation', name, description, options };
}

function backtestMethod(): Method {
  const { formula, tau, time, horizon } = backtestCommon;
  const own = describeOptions({ formula, tau, time, horizon, ...backtestSettings }, ['time', 'horizon']);
  return {
    key: 'backtest',
    kind: 'backtest',
    name: FORECASTER,
    description: 'How good the forecasts would have been in the past, beside a rule that repeats the last season.',
    options: typed([...own, ...runtime.describe('model', FORECASTER)]),
    conditions: runtime.model(FORECASTER).conditions,
  };
}

export async function catalogue(): Promise<{ methods: Method[]; reading: OptionInfo[] }> {
  const methods = [...runtime.models.map(modelMethod), ...runtime.simulations.map(simulationMethod), backtestMethod()];
  return { methods, reading: describeReadOptions() };
}
