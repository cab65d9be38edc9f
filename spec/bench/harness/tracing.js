// Loaded before a server whose case has `traces`. It starts the SDK just as the specs do.
require('../../observability/fixtures/tracers').http(process.env.BENCH_COLLECTOR);
