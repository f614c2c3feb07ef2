import { randomUUID } from 'node:crypto'
import { startStack } from '../app/stack.ts'
import { suggest } from '../core/text/words.ts'
import { SESSION_HEADER } from '../server/engine/engine.ts'
import { checkMockOptions, fieldOf } from './arguments.ts'
import { explained, mocksOf, workspaceAt } from './mocks.ts'
import type { MockOptions, MockServer, Session } from './types.ts'

/**
 * Starts a mock server on loopback, on free ports unless `port` is given. It writes nothing to disk.
 *
 * @example
 * await using server = await startServer({ mocks: [{ request: { path: '/ping' }, response: { text: 'pong' } }] })
 * await fetch(`${server.url}/ping`)
 */
export function startServer(options: MockOptions & { port?: number } = {}): Promise<MockServer> {
  return explained(async () => {
    checkMockOptions(options, 'port')
    const { dir, mocks = [], validate, seed, allowHosts, port = 0 } = options
    const bugs: unknown[] = []
    const {
      engine,
      server,
      hub: { registry },
      close: closeStack,
    } = await startStack(await workspaceAt(dir), {
      port,
      validate,
      allowHosts,
      seed: seed?.toString(),
      portPerHost: true,
      freeServicePorts: port === 0,
      onError: (error) => bugs.push(error),
    })
    const stop = async (): Promise<void> => {
      await closeStack()
      if (bugs.length > 0) throw bugs.splice(0)[0]
    }
    if (mocks.length > 0)
      await registry
        .add(engine.sessions.shared, fieldOf(mocks))
        .catch((error: unknown) => stop().then(() => Promise.reject(error)))
    const { http: url, grpc, hub = '' } = server.addresses
    const urlOf = (service: string): string => {
      const names = engine.site.services.map(({ name }) => name)
      if (names.includes(service)) return server.urlOf(service)
      throw new Error(`there is no service "${service}": ${suggest(service, names) ?? 'give the project as "dir"'}`)
    }
    const session = (): Session => {
      const name = randomUUID()
      const close = (): void => engine.sessions.end(name)
      return {
        ...mocksOf(engine, registry, engine.sessions.hold(name)),
        url: `${url}/_s/${name}`,
        headers: { [SESSION_HEADER]: name },
        urlOf: (service) => urlOf(service).replace(/^\w+:\/\/[^/]+/, `$&/_s/${name}`),
        close,
        [Symbol.asyncDispose]: async () => close(),
      }
    }
    return {
      ...mocksOf(engine, registry, engine.sessions.shared),
      url,
      grpc,
      hub,
      urlOf,
      session,
      stop,
      [Symbol.asyncDispose]: stop,
    }
  })
}
