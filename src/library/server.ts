import { randomUUID } from 'node:crypto'
import { type Stack, startStack } from '../app/stack.ts'
import { usageError } from '../core/diagnostics/diagnostic.ts'
import { suggest } from '../core/text/words.ts'
import { SESSION_HEADER } from '../server/engine/sessions.ts'
import { engineOptionsFrom, fieldOf } from './arguments.ts'
import { explained, mocksOf, workspaceAt } from './mocks.ts'
import type { MockServer, ServerOptions, Session } from './types.ts'

/**
 * Starts a mock server on loopback, on free ports unless `port` is given. It writes nothing to disk.
 *
 * @example
 * await using server = await startServer({ mocks: [{ request: { path: '/ping' }, response: { text: 'pong' } }] })
 * await fetch(`${server.url}/ping`)
 */
export function startServer(options: ServerOptions = {}): Promise<MockServer> {
  return explained(async () => {
    const engineOptions = engineOptionsFrom(options, ['port', 'middleware'])
    const { dir, mocks = [], port = 0, middleware = [] } = options
    if (!Array.isArray(middleware) || middleware.some((each) => typeof each !== 'function'))
      throw usageError('middleware must be a list of functions', 'as in middleware: [logger()]')
    // A test would not see an error in the background, so it is thrown when the server stops.
    const bugs: unknown[] = []
    const stack = await startStack(await workspaceAt(dir), {
      ...engineOptions,
      port,
      middleware,
      portPerHost: true,
      freeServicePorts: port === 0,
      onError: (error) => bugs.push(error),
    })
    const stop = async (): Promise<void> => {
      await stack.close()
      if (bugs.length > 0) throw bugs.splice(0)[0]
    }
    try {
      if (mocks.length > 0) await stack.hub.registry.add(stack.engine.sessions.shared, fieldOf(mocks))
    } catch (error) {
      await stop()
      throw error
    }
    return describeServer(stack, stop)
  })
}

function describeServer(stack: Stack, stop: () => Promise<void>): MockServer {
  const { engine, server, hub } = stack
  const { http, grpc, hub: hubUrl = '' } = server.addresses
  return {
    ...mocksOf(engine, hub.registry, engine.sessions.shared),
    url: http,
    grpc,
    hub: hubUrl,
    urlOf: (service) => serviceUrl(stack, service),
    session: () => openSession(stack),
    stop,
    [Symbol.asyncDispose]: stop,
  }
}

function serviceUrl({ engine, server }: Stack, service: string): string {
  const names = engine.site.services.map(({ name }) => name)
  if (names.includes(service)) return server.urlOf(service)
  throw new Error(`there is no service "${service}": ${suggest(service, names) ?? 'give the project as "dir"'}`)
}

function openSession(stack: Stack): Session {
  const { engine, server, hub } = stack
  const name = randomUUID()
  const inSession = (url: string): string => url.replace(/^\w+:\/\/[^/]+/, `$&/_s/${name}`)
  const close = (): void => engine.sessions.end(name)
  return {
    ...mocksOf(engine, hub.registry, engine.sessions.hold(name)),
    url: inSession(server.addresses.http),
    headers: { [SESSION_HEADER]: name },
    urlOf: (service) => inSession(serviceUrl(stack, service)),
    close,
    [Symbol.asyncDispose]: async () => close(),
  }
}
