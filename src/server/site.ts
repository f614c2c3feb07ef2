import type { Contract, Workspace } from '../contract/workspace.ts'
import { groupBy } from '../core/collections.ts'
import type { Diagnostic } from '../core/diagnostics/diagnostic.ts'
import type { Message } from '../core/message/message.ts'
import { closest } from '../core/text/words.ts'
import { hostnameOf } from '../core/url/url.ts'
import { MockIndex } from '../mock/matching/mock-index.ts'
import type { ServiceConfig } from '../project/config/config.ts'

export interface Service extends ServiceConfig {
  name: string
  contract?: Contract
  index: MockIndex
}

/** The services that a request may be for, and the request as they see it. */
export interface Route {
  services: Service[]
  request: Message
  prefix: string
}

const hasAddress = ({ prefix, host, port }: Service): boolean =>
  prefix !== undefined || host !== undefined || port !== undefined

export const describeAddress = ({ prefix, host, port }: ServiceConfig): string =>
  [
    prefix && `under ${prefix}`,
    host && `for the host ${host}`,
    port !== undefined && `on a port of its own${port ? `, ${port}` : ''}`,
  ]
    .filter(Boolean)
    .join(' ')

export const CONFLICT_CURE = 'give one of them a prefix, host or port under "services" in bothways.yaml'

/** A workspace laid out on a server: which mocks and contracts stand at which address. */
export class Site {
  readonly workspace: Workspace
  readonly handWritten: MockIndex
  readonly services: Service[]
  readonly #atRoot: Service[]
  readonly #addressed: Service[]

  /** When `alone`, the workspace's one contract stands at the root and never calls out, whatever the configuration. */
  constructor(workspace: Workspace, alone = false) {
    const { contracts, project } = workspace
    const names = new Set([...contracts.map(({ name }) => name), ...(alone ? [] : project.config.services.keys())])
    this.workspace = workspace
    this.handWritten = new MockIndex(workspace.mocks)
    this.services = Array.from(names, (name) => {
      const [contract, config] = [contracts.find((each) => each.name === name), project.config.services.get(name)]
      return {
        ...(alone ? { fallback: config?.fallback } : config),
        name,
        contract,
        index: new MockIndex(contract?.mocks),
      }
    })
    this.#atRoot = this.services.filter((service) => !hasAddress(service))
    const exactness = ({ prefix = '', host }: Service): number => prefix.length + (host ? 10_000 : 0)
    this.#addressed = this.services.filter(hasAddress).sort((a, b) => exactness(b) - exactness(a))
  }

  /** `owners` are the services on whose own port the request came. */
  route(request: Message, owners?: readonly string[]): Route {
    if (request.protocol === 'grpc') return { services: this.services, request, prefix: '' }
    if (!owners && this.#addressed.length === 0) return { services: this.#atRoot, request, prefix: '' }
    const fitting = (owners ? [...this.#addressed, ...this.#atRoot] : this.#addressed).filter(
      ({ name, prefix, host, port }) => {
        const isAtPort = owners ? owners.includes(name) : port === undefined
        const isAtHost =
          !host || (owners !== undefined && port === undefined) || hostnameOf(request.header('host') ?? '') === host
        return isAtPort && isAtHost && (!prefix || `${request.path}/`.startsWith(`${prefix}/`))
      },
    )
    const [best] = fitting
    if (!best) return { services: owners ? [] : this.#atRoot, request, prefix: '' }
    const { prefix = '', host } = best
    const services = fitting.filter((service) => (service.prefix ?? '') === prefix && service.host === host)
    return { services, prefix, request: prefix ? withoutPrefix(request, prefix) : request }
  }

  /** Contracts that claim one operation at one address, and services that were probably meant for a contract. */
  warnings(): Diagnostic[] {
    const claims = this.services.flatMap((service) => {
      const { contract, prefix, host, port } = service
      const operations = contract?.openapi?.operations.map(({ name }) => name) ?? []
      const mocked =
        contract?.mocks.map(({ pattern }) => pattern.rpc?.name ?? `${pattern.method} ${pattern.pathText}`) ?? []
      const address = port === 0 ? service.name : [prefix, host, port].join()
      return [...operations, ...mocked].map((operation) => ({
        service,
        operation,
        key: `${address} ${operation.replace(/\{[^}]*\}/g, '{}')}`,
      }))
    })
    const conflicts = new Map<string, string>()
    for (const group of groupBy(claims, ({ key }) => key).values()) {
      const names = [...new Set(group.map(({ service }) => service.name))].join(' and ')
      if (group.some(({ service }) => service !== group[0]?.service) && !conflicts.has(names))
        conflicts.set(names, group[0]?.operation ?? '')
    }
    const unconfigured = this.services.filter(({ span }) => !span).map(({ name }) => name)
    const strays = this.services.flatMap(({ name, contract, span }): Diagnostic[] => {
      const near = contract ? undefined : closest(name, unconfigured)
      return near
        ? [
            {
              code: 'unknown-service',
              severity: 'warning',
              message: `there is no contract "${name}"`,
              span,
              hint: `did you mean "${near}"?`,
            },
          ]
        : []
    })
    const clashes = Array.from(
      conflicts,
      ([names, operation]): Diagnostic => ({
        code: 'conflict',
        severity: 'warning',
        message: `the contracts ${names} both have ${operation} at one address`,
        hint: CONFLICT_CURE,
      }),
    )
    return [...clashes, ...strays]
  }
}

export const withoutPrefix = (request: Message, prefix: string): Message =>
  request.with({ target: request.target.slice(prefix.length).replace(/^(?!\/)/, '/') })
