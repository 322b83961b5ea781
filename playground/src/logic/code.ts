// The module for Node that repeats a result.
import { BOOTSTRAP, valuesOf, type Dataset, type Job, type Source } from '../jobs';
import { savedName, stepsOf } from './command';
import { contendersOf } from './comparison';

/** A name in the code, which is written without quotes. */
class Variable {
  constructor(readonly name: string) {}
}

const IMPORTS = [
  ['readFileSync', 'node:fs'],
  ['tauline', '@tauline/all'],
  ['readFiles', '@tauline/io/node'],
  ['backtest', '@tauline/resample'],
  ['bootstrap', '@tauline/resample'],
  ['compare', '@tauline/resample'],
];
const LINE_LENGTH = 70;

function keyText(key: string): string {
  // Only in brackets is this key an ordinary one.
  if (key === '__proto__') return `[${JSON.stringify(key)}]`;
  return /^[A-Za-z_]\w*$/.test(key) ? key : JSON.stringify(key);
}

function literal(value: unknown, indent = ''): string {
  if (value instanceof Variable) return value.name;
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value !== 'object' || value === null) return String(value);
  const inner = `${indent}  `;
  const isList = Array.isArray(value);
  const items = Object.entries(value).map(([key, item]) => (isList ? '' : `${keyText(key)}: `) + literal(item, inner));
  const line = items.join(', ');
  if (line.length <= LINE_LENGTH) return isList ? `[${line}]` : `{ ${line} }`.replace('{  }', '{}');
  const lines = `\n${items.map((item) => `${inner}${item},\n`).join('')}${indent}`;
  return isList ? `[${lines}]` : `{${lines}}`;
}

/** The statements of a module, with the functions that they call. */
class Program {
  readonly statements: string[] = [];
  readonly called = new Set(['tauline']);
  readonly #frames = new Map<number, Variable>();

  call(name: string, ...args: unknown[]): string {
    this.called.add(name);
    return `${name}(${args.map((arg) => literal(arg)).join(', ')})`;
  }

  /** Reads a file the first time that it is needed. */
  frame({ id, name, reading }: Dataset): Variable {
    const known = this.#frames.get(id);
    if (known) return known;
    const variable = new Variable(this.#frames.size === 0 ? 'data' : `data${this.#frames.size + 1}`);
    const read = this.call('readFiles', name, { ...valuesOf(reading), skipUnreadable: true });
    this.statements.push(`const { frame: ${variable.name} } = await ${read};`);
    this.#frames.set(id, variable);
    return variable;
  }
}

function jobStatement(program: Program, target: string, { kind, name, data, settings }: Job): string {
  const runtime = new Variable('tauline');
  const frame = data && program.frame(data);
  const options = valuesOf(settings);
  for (const setting of settings) {
    if (setting.data) options[setting.name] = program.frame(setting.data);
    if (setting.source) options[setting.name] = new Variable(`fit${setting.source.id}`);
  }
  const awaited = (call: string, pattern = target): string => `const ${pattern} = await ${call};`;
  if (kind === 'simulation') return awaited(program.call('tauline.simulate', name, options));
  if (kind === 'backtest') return awaited(program.call('backtest', runtime, [name], frame, options));
  if (kind === 'comparison') {
    const { contenders, common, settings: own } = contendersOf(options);
    return awaited(program.call('compare', runtime, contenders, frame, common, own));
  }
  const { [BOOTSTRAP]: replicates, ...own } = options;
  if (replicates === undefined) return awaited(program.call('tauline.fit', name, frame, own));
  return awaited(program.call('bootstrap', runtime, name, frame, own, { replicates }), `{ fit: ${target} }`);
}

export function codeOf(source: Source): string {
  const program = new Program();
  for (const step of stepsOf(source)) {
    const target = step === source ? 'result' : `fit${step.id}`;
    const statement = step.job
      ? jobStatement(program, target, step.job)
      : `const ${target} = tauline.load(${program.call('readFileSync', savedName(step), 'utf8')});`;
    program.statements.push(statement);
  }
  const imports = IMPORTS.filter(([name]) => program.called.has(name)).map(
    ([name, from]) => `import { ${name} } from "${from}";`,
  );
  const printing = [
    ...(source.job?.kind === 'model' ? ['console.table(result.coefficients);'] : []),
    'console.table(result.statistics);',
    'for (const table of Object.values(result.tables)) console.table(table.toRows());',
    'for (const { message } of result.warnings) console.warn(message);',
  ];
  return [imports, program.statements, printing].map((lines) => lines.join('\n')).join('\n\n');
}
