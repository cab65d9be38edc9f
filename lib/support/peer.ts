import { messageOf, misconfigured } from '../errors';
import { isBundled } from './packaging';

type PeerName = 'bcrypt' | 'bullmq' | 'libsql' | 'mongodb' | 'oazapfts' | 'pg' | 'prom-client';

const HAVE_BINARIES: readonly PeerName[] = ['bcrypt', 'libsql'];

function isInstalled(name: string): boolean {
  try {
    require.resolve(name);
    return true;
  } catch {
    return false;
  }
}

function explain(error: unknown, name: PeerName, feature: string): unknown {
  const need = `${feature} needs the package ${name}`;
  if (!isBundled) {
    if (isInstalled(name)) return error;
    return misconfigured('FW_PEER_MISSING', `${need}.\nInstall it with: npm install ${name}`, error);
  }
  const [reason] = messageOf(error).trim().split('\n');
  const cure = HAVE_BINARIES.includes(name)
    ? `It has a native binary, so keep it external (--external:${name}), and install it beside the bundle.`
    : 'Install it before you make the bundle. If you keep it external, install it beside the bundle.';
  return misconfigured('FW_PEER_MISSING', `${need}, which this bundle could not load: ${reason}\n${cure}`, error);
}

/** Loads a package that may be absent: an optional peer, or one that a bundle cannot hold. `feature` names what needs it. */
export function loadPeer<Exports>(name: PeerName, feature: string): Exports {
  // A bundler follows only a literal name, and passes over a missing package only directly inside `try`.
  try {
    switch (name) {
      case 'bcrypt':
        return require('bcrypt') as Exports;
      case 'bullmq':
        return require('bullmq') as Exports;
      case 'libsql':
        return require('libsql') as Exports;
      case 'mongodb':
        return require('mongodb') as Exports;
      case 'oazapfts':
        // Only the command line needs it, and it would bring the TypeScript compiler into an app's bundle.
        return module.require(name) as Exports;
      case 'pg':
        return require('pg') as Exports;
      case 'prom-client':
        return require('prom-client') as Exports;
    }
  } catch (error) {
    throw explain(error, name, feature);
  }
}
