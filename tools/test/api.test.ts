import { describe, expect, it } from 'vitest';
import { compare } from '../api/compare';
import { optionLine } from '../api/option-line';

const unreviewed = { madeByTauline: {}, changes: [] };
const judge = (listing, old, now, review = unreviewed) => compare(listing, `# p\n${old}`, `# p\n${now}`, review);
const member = (text) => `interface A\n  ${text}`;
const method = (text) => `class A\n  ${text}`;

describe('the comparison with the release', () => {
  it.each([
    ['exports', 'const a', 'const a\nconst b'],
    ['exports', 'function f(a: number): void', 'function f(a: number, b?: string): void'],
    ['exports', 'function f(a: number): void', 'function f(renamed: number | string): void'],
    ['exports', 'function f(a: number[]): void', 'function f(a: ArrayLike<number>): void'],
    ['exports', 'function f(): number | null', 'function f(): number'],
    ['exports', 'function f(): Promise<{ a: 1 }>', 'function f(): Promise<{ a: 1; b: 2 }>'],
    ['exports', 'function f({ a = 1 }: { a?: 1 }): void', 'function f({ a = 1, b }: { a?: 1; b?: 2 }): void'],
    ['exports', 'function f(on: (a: 1) => void): void', 'function f(on: (a: 1, b: 2) => void): void'],
    ['exports', "type T = 'a' | 'b'", "type T = | 'a' | 'b' | 'c'"],
    ['exports', 'interface A<S>', 'interface A<S, T = never>'],
    ['exports', member('a: 1'), member('a: 1\n  b?: 2')],
    ['exports', member("m(kind: 'a' | 'b'): void"), member("m(kind: 'a' | 'b' | 'c'): void")],
    ['exports', method('a: 1'), method('a: 1\n  b(): void')],
    ['options', 'a?: "x" = "x"', 'a?: "x" | "y" = "x"'],
    ['options', 'a?: "x"', 'a?: string, or a list'],
    ['options', 'a: number', 'a?: number = 1'],
    ['options', 'a?: number = 1', 'b?: number = 1 (also c, a)'],
    ['options', 'predict a?: number', 'predict b?: number (also a)'],
    ['options', 'a?: number', 'a?: number\n# new model\nformula: string'],
    ['flags', '--a', '--a\n--b'],
  ])('takes for an addition to the %s: %j to %j', (listing, old, now) => {
    const { additions, breaks } = judge(listing, old, now);
    expect(breaks).toEqual([]);
    expect(additions).toHaveLength(1);
  });

  it.each([
    ['exports', 'const a', 'const b'],
    ['exports', 'const a', '# q\nconst a'],
    ['exports', 'const a\n  key', 'const a'],
    ['exports', 'function f(a: number): void', 'function f(a: number, b: string): void'],
    ['exports', 'function f(a: number, b?: 1): void', 'function f(a: number): void'],
    ['exports', 'function f(a: number | string): void', 'function f(a: number): void'],
    ['exports', 'function f(a?: number): void', 'function f(a: number): void'],
    ['exports', 'function f(a = 1): void', 'function f(a = 2): void'],
    ['exports', 'function f({ a = 1 }: O): void', 'function f({ a = 2 }: O): void'],
    ['exports', 'function f(o: { a: 1 }): void', 'function f(o: { a: 1; b: 2 }): void'],
    ['exports', 'function f(): number', 'function f(): number | null'],
    ['exports', 'function f(): number', 'function f(): Promise<number>'],
    ['exports', 'function f(): { a: 1; b: 2 }', 'function f(): { a: 1 }'],
    ['exports', "type T = 'a' | 'b'", "type T = 'a'"],
    ['exports', 'interface A', 'interface A<T>'],
    ['exports', member('a: 1'), member('a?: 1')],
    ['exports', member('a?: 1'), member('a: 1')],
    ['exports', member('a: number'), member('a: number | null')],
    ['exports', member('a: 1'), member('a: 1\n  b: 2')],
    ['exports', method('static m(): void'), method('m(): void')],
    ['exports', method('constructor(a: 1)'), method('constructor(a: 1, b: 2)')],
    ['options', 'a?: "x" | "y"', 'a?: "x"'],
    ['options', 'a?: number = 1', 'a?: number = 2'],
    ['options', 'a?: number = 1', 'b?: number = 2 (also a)'],
    ['options', 'a?: number', 'a: number'],
    ['options', 'a?: number, or a list', 'a?: number'],
    ['options', 'a?: number, or a list', 'a?: number, in a list'],
    ['options', 'predict a?: number', 'a?: number'],
    ['options', 'a?: number', 'a?: number\nb: string'],
    ['flags', '--a\n--b', '--a'],
    ['codes', 'crossing', '# errors\ncrossing'],
  ])('takes for a break of the %s: %j to %j', (listing, old, now) => {
    expect(judge(listing, old, now).breaks).toHaveLength(1);
  });

  it('sees no change in a move between the tiers', () => {
    expect(judge('exports', 'const a', 'const a  // plumbing')).toEqual({ additions: [], breaks: [], reviewed: [] });
  });

  it('lets an interface that only Tauline makes gain a required member', () => {
    const review = { madeByTauline: { 'p A': 'A result.' }, changes: [] };
    expect(judge('exports', member('a: 1'), member('a: 1\n  b: 2'), review).breaks).toEqual([]);
  });

  it('passes the promise of a reviewed change on to its new line', () => {
    const changes = [{ where: 'p A', released: 'a: string', now: 'a: Code', reason: 'Any string is a Code.' }];
    const review = { madeByTauline: {}, changes };
    expect(judge('exports', member('a: string'), member('a: Code'), review)).toMatchObject({
      breaks: [],
      reviewed: changes,
    });
    expect(judge('exports', member('a: string'), member('a: number'), review).breaks).toHaveLength(1);
  });

  it('reads the aliases that it writes', () => {
    const info = { required: false, types: ['number'], choices: [], list: true, bare: true, default: [1, 2] };
    const renamed = optionLine({ ...info, name: 'holdout', aliases: ['testData'] });
    expect(judge('options', optionLine({ ...info, name: 'testData' }), renamed).breaks).toEqual([]);
  });
});
