import { spawn } from 'node:child_process'
import { constants } from 'node:os'
import { causeOf, Failure, usageError } from '../core/diagnostics/diagnostic.ts'
import type { MockServer } from '../server/server.ts'

/** Where a command finds the server. `payments-v2` gives BOTHWAYS_URL_PAYMENTS_V2. */
export function addressEnvironment(
  server: MockServer,
  services: readonly string[],
): Record<string, string | undefined> {
  const { http, grpc, hub } = server.addresses
  const own = services.map((name) => [
    `BOTHWAYS_URL_${name.toUpperCase().replace(/[^A-Z\d]/g, '_')}`,
    server.urlOf(name),
  ])
  return { BOTHWAYS_URL: http, BOTHWAYS_GRPC: grpc, BOTHWAYS_HUB: hub, ...Object.fromEntries(own) }
}

/** Runs a command to its end, and gives its exit code as a shell would. With `--json`, standard output is ours alone. */
export async function runChild(
  [program = '', ...words]: readonly string[],
  environment: Record<string, string | undefined>,
  sharesOutput: boolean,
): Promise<number> {
  if (program === '') throw usageError('the command is empty')
  return new Promise((resolve, reject) => {
    const child = spawn(program, words, {
      env: { ...process.env, ...environment },
      stdio: ['inherit', sharesOutput ? 'inherit' : 2, 'inherit'],
      shell: process.platform === 'win32',
    })
    for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => child.kill(signal))
    child.on('error', (error) => reject(cannotRun(program, error)))
    child.on('exit', (code, signal) => resolve(exitCodeOf(code, signal)))
  })
}

export const exitCodeOf = (code: number | null, signal: NodeJS.Signals | null): number =>
  code ?? 128 + (signal ? constants.signals[signal] : 0)

export function cannotRun(program: string, error: unknown): Failure {
  const message = `cannot run ${program}: ${causeOf(error).replace('file or folder', 'command')}`
  const hint = /\s/.test(program) ? 'give the command and its arguments as separate words, or use sh -c' : undefined
  return new Failure({ code: 'spawn', message, hint })
}
