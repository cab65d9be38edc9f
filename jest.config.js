const { compilerOptions } = require('./tsconfig.json');

const tsconfig = { ...compilerOptions, module: 'commonjs', rootDir: '.', declaration: false, allowJs: true };

module.exports = {
  roots: ['<rootDir>/spec'],
  testMatch: ['**/*.spec.ts'],
  testTimeout: 20_000,
  // One more than two cores, since many specs spend their time waiting for a server.
  maxWorkers: 3,
  // A worker holds on to what each file has loaded, and collecting so large a heap is slow.
  workerIdleMemoryLimit: '800MB',
  // Reading a global is slow in Jest's sandbox.
  sandboxInjectedGlobals: ['Object', 'Array', 'Math', 'JSON', 'Reflect'],
  transform: { '\\.ts$|/node_modules/.*\\.js$': ['ts-jest', { tsconfig }] },
  // ArkType ships only ES modules. Nothing that the framework itself loads may be listed here.
  transformIgnorePatterns: ['/node_modules/(?!@?ark)'],
  moduleNameMapper: {
    '^flintwork$': '<rootDir>/lib/index.ts',
    '^flintwork/(\\w+)$': '<rootDir>/lib/$1/index.ts',
  },
};
