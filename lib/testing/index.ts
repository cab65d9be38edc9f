export { setModuleLoader } from '../support/modules';
export { initTestApp, type TestAppOptions } from './app';
export { createTestClient, type TestClient, type TestClientOptions, type TestRequestOptions } from './client';
export type { TestResponse } from './response';
