import { getSystemErrorMap } from 'node:util';

let knownErrors: Map<number, [code: string, description: string]> | undefined;

/** An error shaped like Node's own for a failed system call. */
export function systemError(errno: number, syscall: string, at?: { address: string; port: number }): Error {
  knownErrors ??= getSystemErrorMap();
  const [code, description] = knownErrors.get(errno) ?? ['UNKNOWN', 'unknown error'];
  if (!at) return Object.assign(new Error(`${syscall} ${code}`), { errno, code, syscall });
  const { address, port } = at;
  const message = `${syscall} ${code}: ${description} ${address}${port ? `:${port}` : ''}`;
  return Object.assign(new Error(message), { errno, code, syscall, address }, port ? { port } : {});
}
