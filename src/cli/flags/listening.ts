import type { StackOptions } from '../../app/stack.ts'
import { causeOf, Failure, usageError } from '../../core/diagnostics/diagnostic.ts'
import { parseDuration } from '../../core/duration.ts'
import { VALIDATION_MODES } from '../../server/engine/handling.ts'
import type { MockServer } from '../../server/server.ts'
import { type ArgumentsFor, type Flags, settingOf } from '../command.ts'
import { log, logProblems, secrets } from '../output/output.ts'

export const LISTENING_FLAGS = {
  host: { value: 'address', help: 'The address to bind (default 127.0.0.1)' },
  port: { short: 'p', value: 'port', help: 'For HTTP (default 4000; 0 picks free ports for all three)' },
  'grpc-port': { value: 'port', help: 'For gRPC (default: port + 1)' },
  'hub-port': { value: 'port', help: 'For the admin API and the portal (default: port + 2)' },
  token: { value: 'token', help: 'Guards the hub; needed off loopback. Also BOTHWAYS_TOKEN' },
  'allow-host': { value: 'host', help: 'Let proxies and callbacks reach this host too' },
  insecure: { short: 'k', help: 'Accept any certificate from a service that is proxied' },
  log: { value: 'all|problems|none', help: 'Which requests to log (default: all on a terminal, else problems)' },
} satisfies Flags

export const MOCKING_FLAGS = {
  validate: {
    value: 'warn|strict|off',
    help: 'What an exchange that breaks its contract gets: a warning (default), or 422',
  },
  seed: { value: 'seed', help: 'Make random delays, weighted answers and made-up data repeat' },
  https: { help: 'Serve TLS too, with a certificate from a local authority' },
  cert: { value: 'file', help: 'Serve TLS too, with this certificate' },
  key: { value: 'file', help: "That certificate's private key" },
  'session-timeout': { value: 'duration', help: 'How long an idle session lasts (default 10m)' },
  'fail-on': { value: 'unmatched|violations|unused', help: 'Exit 4 if there were any of these' },
} satisfies Flags

export function stackOptionsFrom(given: ArgumentsFor<typeof LISTENING_FLAGS>, defaultPort?: number): StackOptions {
  const args = given.withOptional(MOCKING_FLAGS)
  const token = settingOf(args, 'token')
  const idle = args.text('session-timeout')
  const sessionIdleMs = idle === undefined ? undefined : parseDuration(idle, 's')
  if (idle !== undefined && !sessionIdleMs)
    throw usageError(`--session-timeout must be a duration such as 30s or 10m, not "${idle}"`)
  if (args.has('key') && !args.has('cert')) throw usageError('--key needs --cert')
  if (token) secrets.add(token)
  return {
    host: args.text('host'),
    port: args.integer('port', 0, 65_535) ?? defaultPort,
    grpcPort: args.integer('grpc-port', 0, 65_535),
    hubPort: args.integer('hub-port', 0, 65_535),
    token,
    allowHosts: args.list('allow-host'),
    insecure: args.has('insecure'),
    validate: args.choice('validate', VALIDATION_MODES),
    seed: args.text('seed'),
    sessionIdleMs,
    tls: args.has('https') || args.has('cert') ? { cert: args.text('cert'), key: args.text('key') } : undefined,
    redact: secrets.redact,
    onError: reportBug,
  }
}

/** What one request ran into. The server goes on. */
export function reportBug(error: unknown): void {
  const hint = 'BOTHWAYS_DEBUG=1 shows where'
  const bug = { code: 'unexpected', message: `a request ran into a bug in bothways: ${causeOf(error)}`, hint }
  logProblems(error instanceof Failure ? error.diagnostics : [bug])
  if (process.env.BOTHWAYS_DEBUG) log(secrets.redact(String((error as Error).stack)))
}

/** The first line of `--json`. */
export function readyJson(server: MockServer): object {
  const services = server.servicesWithPorts.map((name) => [name, server.urlOf(name)])
  return {
    ...server.addresses,
    services: services.length > 0 ? Object.fromEntries(services) : undefined,
    ca: server.authorityFile,
  }
}

/** Resolves at SIGINT or SIGTERM. Further signals are ignored: npm and a terminal may each send one. */
export function stopSignal(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => resolve())
  })
}
