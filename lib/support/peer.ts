import { misconfigured } from '../errors';

/** Loads an optional peer dependency. `feature` names what needs it. */
export function loadPeer<Exports>(name: string, feature: string): Exports {
  try {
    require.resolve(name);
  } catch (error) {
    throw misconfigured(
      'FW_PEER_MISSING',
      `${feature} needs the package ${name}.\nInstall it with: npm install ${name}`,
      error,
    );
  }
  return require(name) as Exports;
}
