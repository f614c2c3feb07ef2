import type { Contract, Workspace } from '../contract/workspace.ts'
import type { Message } from '../core/message/message.ts'
import { hostnameOf } from '../core/url/url.ts'
import { MockIndex } from '../mock/matching/mock-index.ts'
import type { ServiceConfig } from '../project/config/config.ts'
import { carrierOf } from '../protocols/table.ts'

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
      const contract = contracts.find((each) => each.name === name)
      const config = project.config.services.get(name)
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
    if (!carrierOf(request).hasUrls) return { services: this.services, request, prefix: '' }
    if (!owners && this.#addressed.length === 0) return { services: this.#atRoot, request, prefix: '' }
    const candidates = owners ? [...this.#addressed, ...this.#atRoot] : this.#addressed
    const fitting = candidates.filter((service) => isAt(service, request, owners))
    const [best] = fitting
    if (!best) return { services: owners ? [] : this.#atRoot, request, prefix: '' }
    const { prefix = '', host } = best
    const services = fitting.filter((service) => (service.prefix ?? '') === prefix && service.host === host)
    return { services, prefix, request: prefix ? withoutPrefix(request, prefix) : request }
  }
}

/** A service that was given a port for the sake of its host is reached there under any name. */
function isAt({ name, prefix, host, port }: Service, request: Message, owners: readonly string[] | undefined): boolean {
  const isAtPort = owners ? owners.includes(name) : port === undefined
  const portStandsForHost = owners !== undefined && port === undefined
  const isAtHost = !host || portStandsForHost || hostnameOf(request.header('host') ?? '') === host
  return isAtPort && isAtHost && (!prefix || `${request.path}/`.startsWith(`${prefix}/`))
}

export const withoutPrefix = (request: Message, prefix: string): Message =>
  request.with({ target: request.target.slice(prefix.length).replace(/^(?!\/)/, '/') })
