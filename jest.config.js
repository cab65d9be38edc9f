const { compilerOptions } = require('./tsconfig.json');

module.exports = {
  roots: ['<rootDir>/spec'],
  testMatch: ['**/*.spec.ts'],
  testTimeout: 20_000,
  maxWorkers: 2,
  transform: {
    '\\.ts$': ['ts-jest', { tsconfig: { ...compilerOptions, module: 'commonjs', rootDir: '.', declaration: false } }],
  },
  moduleNameMapper: {
    '^flintwork$': '<rootDir>/lib/index.ts',
    '^flintwork/(\\w+)$': '<rootDir>/lib/$1/index.ts',
  },
};
