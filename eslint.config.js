const { readdirSync } = require('node:fs');
const js = require('@eslint/js');
const globals = require('globals');
const ts = require('typescript-eslint');

// A folder of lib/ may import only those after it, which rules out circles between folders.
const LAYERS = [
  'cli',
  'testing',
  'jwt',
  'sessions',
  'files',
  'health',
  'metrics',
  'app',
  'cron',
  'openapi',
  'webhooks',
  'websockets',
  'users',
  'views',
  'auth',
  'security',
  'compression',
  'cache',
  'pipeline',
  'input',
  'routing',
  'injection',
  'engine',
  'responses',
  'http',
  'output',
  'redis',
  'observability',
  'workers',
  'support',
  'errors',
];

const folders = readdirSync(`${__dirname}/lib`).filter((name) => !name.endsWith('.ts'));
const unplaced = folders.filter((folder) => !LAYERS.includes(folder));
if (unplaced.length > 0) throw new Error(`Give lib/${unplaced} a place in LAYERS.`);

const importDirection = LAYERS.map((folder, index) => ({
  files: [`lib/${folder}/**/*.ts`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(flintwork|(\\.\\./)+(${['index', ...LAYERS.slice(0, index)].join('|')})|\\.\\.(/\\.\\.)*(?=/?$))(/|$)`,
            message: `lib/${folder} may import only the folders that follow it in LAYERS (eslint.config.js).`,
          },
        ],
      },
    ],
  },
}));

module.exports = ts.config(
  { ignores: ['dist', 'build', '**/.out', '.tools', 'coverage', '**/node_modules'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] },
  },
  {
    files: ['lib/**/*.ts', 'samples/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
      // One step a statement.
      'no-sequences': ['error', { allowInParentheses: false }],
      'no-void': ['error', { allowAsStatement: true }],
      'no-nested-ternary': 'error',
      'no-restricted-syntax': [
        'error',
        {
          selector: 'AssignmentExpression:not(ExpressionStatement > *, ForStatement > .update)',
          message: 'Make the assignment a statement of its own.',
        },
        {
          selector: 'ExpressionStatement > UnaryExpression[operator="void"] > :not(CallExpression, ChainExpression)',
          message: '`void` is only for a promise that nothing awaits.',
        },
      ],
      // Optional features load their libraries on first use.
      '@typescript-eslint/no-require-imports': 'off',
    },
  },
  { files: ['**/*.js', '**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  { files: ['spec/**'], languageOptions: { globals: globals.jest } },
  importDirection,
);
