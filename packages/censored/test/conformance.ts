const base = { formula: 'Surv(y, event) ~ x1 + x2 + group', inference: 'none', tau: [0.31, 0.58] };
const equivariant = ['scale-equivariant', 'shift-equivariant', 'design-equivariant'];
const all = [...equivariant, 'frequency-weights'];
const grid = Array.from({ length: 15 }, (_, k) => (k + 1) / 20 - 0.013);
const entry = (title: string, options: object, capabilities: string[], more = {}) => ({
  name: 'censored',
  title,
  options: { ...base, ...options },
  capabilities,
  runs: 1,
  ...more,
});

export const models = [
  entry('portnoy', { inference: 'jackknife', replicates: 3 }, equivariant),
  entry('portnoy at given levels', { path: 'levels', grid }, all),
  entry('portnoy, exact', { path: 'exact' }, all),
  entry('peng-huang', { method: 'peng-huang', grid }, all),
  entry('ipcw', { method: 'ipcw', censoring: 'cox' }, ['scale-equivariant', 'design-equivariant', 'frequency-weights']),
  entry('powell', { method: 'powell', formula: 'Curv(y, -1000) ~ x1 + x2 + group', starts: 2 }, all.slice(1)),
  entry('depth', { method: 'depth', candidates: 30, directions: 30 }, equivariant, {
    exempt: { 'row order': 'Random planes pass through rows that are drawn by position.' },
  }),
];
