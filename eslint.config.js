import js from '@eslint/js';
import nx from '@nx/eslint-plugin';
import tseslint from 'typescript-eslint';

// Each layer may import only the layers listed for it.
const layers = {
  numeric: [],
  core: ['numeric'],
  engine: ['numeric', 'core', 'engine'],
  method: ['numeric', 'core', 'engine'],
  edge: ['numeric', 'core', 'engine', 'edge'],
  app: ['numeric', 'core', 'engine', 'method', 'edge', 'app'],
};
const depConstraints = Object.entries(layers).map(([layer, allowed]) => ({
  sourceTag: `layer:${layer}`,
  onlyDependOnLibsWithTags: allowed.map((name) => `layer:${name}`),
}));

export default tseslint.config(
  { ignores: ['**/dist', '**/generated', '.nx', '.cache', 'site', 'release'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    rules: {
      // tsc checks names, in the JavaScript tools too.
      'no-undef': 'off',
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['packages/*/src/**/*.ts', 'tools/**/*.ts', 'playground/**/*.{ts,tsx}'],
    ignores: ['**/*.test.ts'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    files: ['packages/*/src/**/*.ts', 'playground/src/**/*.{ts,tsx}'],
    rules: {
      'no-nested-ternary': 'error',
      'max-lines-per-function': ['error', { max: 100 }],
      'no-restricted-syntax': [
        'error',
        {
          selector: 'VariableDeclarator[id.type=ArrayPattern][init.type=ArrayExpression]',
          message: 'Declare one thing in a statement.',
        },
      ],
    },
  },
  {
    files: ['packages/*/src/**/*.ts'],
    plugins: { '@nx': nx },
    rules: {
      '@nx/enforce-module-boundaries': ['error', { depConstraints, checkDynamicDependenciesExceptions: ['.*'] }],
    },
  },
  {
    // Everything but the packages that face Node must run in a browser.
    files: ['packages/*/src/**/*.ts', 'playground/src/**/*.{ts,tsx}'],
    ignores: [
      'packages/{cli,threads,bullmq,testkit}/**',
      'packages/*/src/node{.ts,/**}',
      'packages/all/src/on-demand.ts',
    ],
    rules: {
      'no-console': 'error',
      'no-restricted-globals': ['error', 'process', 'Buffer', 'require'],
      'no-restricted-imports': ['error', { patterns: ['node:*'] }],
    },
  },
);
