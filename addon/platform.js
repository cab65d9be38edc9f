// Which addon suits this process. It is plain JavaScript, since the install script may run before anything is compiled.
const { readFileSync } = require('node:fs');

/** What this process has loaded, and not what the system has installed, which may be both. */
function usesMusl() {
  if (process.platform !== 'linux') return false;
  try {
    return /\/ld-musl-\w+\.so\.1$/m.test(readFileSync('/proc/self/maps', 'latin1'));
  } catch {
    // Without /proc, Node's report tells, though it is much slower.
    return !process.report?.getReport().header.glibcVersionRuntime;
  }
}

/** The name of the system or runtime, if it is one where the addon cannot run. */
function unsupportedHost() {
  // Both lack most of libuv, and Bun aborts at the first call of what it lacks.
  if (process.versions.bun) return 'Bun';
  if (process.versions.deno) return 'Deno';
  return process.platform === 'win32' ? 'Windows' : undefined;
}

/** Such as `linux-x64`, `linux-arm64-musl` or `darwin-arm64`. */
function platformName() {
  return `${process.platform}-${process.arch}${usesMusl() ? '-musl' : ''}`;
}

// Both are relative to the package.
const BUILT = 'build/Release/flintwork.node';
const prebuiltFor = (platform = platformName()) => `prebuilds/${platform}/flintwork.node`;

module.exports = { BUILT, platformName, prebuiltFor, unsupportedHost };
