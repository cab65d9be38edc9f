module.exports = {
  roots: ['<rootDir>/src', '<rootDir>/test'],
  transform: { '\\.ts$': ['ts-jest', { tsconfig: 'test/tsconfig.json' }] },
  testTimeout: 20_000,
};
