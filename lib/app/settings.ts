import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { messageOf, misconfigured } from '../errors';
import { tokensOf } from '../http/headers';
import type { Provider } from '../injection/provider';
import { SETTINGS } from '../injection/tokens';
import { Checkers } from '../input/dto/checker';
import { type Field, shapeOf } from '../input/dto/shape';
import { Failures } from '../input/failures';
import { type Class, isRecord, loadModule } from '../support';
import type { Variables } from './env-file';

const MODULE_VARIABLE = 'FLINTWORK_SETTINGS_MODULE';

/** `['simpleJwt', 'signingKey']` is SIMPLE_JWT_SIGNING_KEY. */
function variableName(path: readonly (string | number)[]): string {
  return path
    .filter((step) => typeof step === 'string')
    .map((name) => name.replace(/([a-z\d])([A-Z])|([A-Z])([A-Z][a-z])/g, '$1$3_$2$4').toUpperCase())
    .join('_');
}

function readField(field: Field, path: readonly string[], env: Variables): unknown {
  const name = variableName(path);
  if (field.dto && !field.list) {
    const isSet = Object.keys(env).some((key) => key.startsWith(`${name}_`));
    const isOptional = field.initial !== undefined || field.conditions.length > 0;
    const values = isSet || !isOptional ? readEnvironment(field.dto, path, env) : {};
    return isOptional && Object.keys(values).length === 0 ? undefined : { ...(field.initial as object), ...values };
  }
  const text = env[name];
  return text && field.list && !field.transformer?.transforms.length ? tokensOf(text) : text;
}

function readEnvironment(type: Class, path: readonly string[], env: Variables): Record<string, unknown> {
  const values = shapeOf(type).fields.map((field) => [field.name, readField(field, [...path, field.name], env)]);
  return Object.fromEntries(values.filter(([, value]) => value !== undefined));
}

async function fromEnvironment(type: Class, env: Variables): Promise<unknown> {
  const failures = new Failures(Infinity);
  const settings = new Checkers().compile(type)(readEnvironment(type, [], env), 'text', [], failures);
  await failures.settled();
  if (failures.list.length === 0) return settings;
  const lines = failures.list.map(({ loc, msg }) => `  ${variableName(loc)}: ${msg}`);
  throw misconfigured(
    'FW_BAD_SETTINGS',
    `${type.name} is not valid.\n${lines.join('\n')}\nSet these environment variables.`,
  );
}

/** The settings that the environment names in place of the app's own, if it does. */
export async function settingsFromModule(env: Variables): Promise<object | undefined> {
  const specifier = env[MODULE_VARIABLE];
  if (!specifier) return undefined;
  const refuse = (problem: string, cause?: unknown): Error =>
    misconfigured(
      'FW_BAD_SETTINGS',
      `${MODULE_VARIABLE} names '${specifier}', which ${problem}\n` +
        'Name a compiled module, from the working directory, whose default or Settings export is the settings class.',
      cause,
    );
  const isFile = [specifier, `${specifier}.js`].some((path) => existsSync(path));
  const exported = await loadModule(isFile ? resolve(specifier) : specifier, resolve('index.js')).catch(
    (error: unknown) => {
      throw refuse(`could not be loaded: ${messageOf(error)}`, error);
    },
  );
  const settings =
    typeof exported === 'function' ? exported : (exported.default ?? exported.Settings ?? exported.settings);
  if (typeof settings === 'function' || isRecord(settings)) return settings;
  throw refuse('exports no settings.');
}

function tokenOf(settings: object): Class | symbol {
  const type = (typeof settings === 'function' ? settings : settings.constructor) as Class | undefined;
  return type && type.name !== 'Object' ? type : Symbol('settings');
}

/** Provides the settings under the class that the app declared, under the one that replaced it, and as `SETTINGS`. */
export function settingsProviders(
  declared: object | undefined,
  replacement: object | undefined,
  env: () => Variables,
): Provider[] {
  const source = replacement ?? declared;
  if (!source) return [];
  const token = tokenOf(declared ?? source);
  const aliases = [SETTINGS, tokenOf(source)].filter((alias) => alias !== token);
  return [
    {
      provide: token,
      useFactory: () => (typeof source === 'function' ? fromEnvironment(source as Class, env()) : source),
    },
    ...aliases.map((provide) => ({ provide, useFactory: (settings: unknown) => settings, inject: [token] })),
  ];
}
