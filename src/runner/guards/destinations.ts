import { lookup } from 'node:dns/promises'
import { isIP } from 'node:net'
import type { Message } from '../../core/message/message.ts'
import { hostnameOf, isThisMachine } from '../../core/url/url.ts'
import type { EnvironmentConfig } from '../../project/config/config.ts'
import { splitMachine } from '../../project/config/machine.ts'
import { type Address, redirected, resolvedAddresses } from '../../wire/http/connect/route.ts'
import type { ConnectionOptions } from '../../wire/http/connection.ts'

/** One spelling for each host: in lower case, without a final dot, and an IPv4 address as itself. */
function canonical(host: string): string {
  const url = `http://${host.includes(':') ? `[${host}]` : host}`
  const name = hostnameOf(URL.canParse(url) ? new URL(url).host : host).replace(/\.$/, '')
  const [, high, low] = /^::ffff:(\w+):(\w+)$/.exec(name) ?? []
  return high && low ? [...Buffer.from(high.padStart(4, '0') + low.padStart(4, '0'), 'hex')].join('.') : name
}

function addressOf(url: string): Address {
  const { protocol, host, port } = new URL(url)
  return { host: canonical(hostnameOf(host)), port: Number(port || (/s:$/.test(protocol) ? 443 : 80)) }
}

/** Where a request says that it goes, and where the options really take it. */
export function destinationsOf(request: Message, options: ConnectionOptions): Address[] {
  const named = addressOf(request.origin)
  const server = redirected({ ...named, host: hostnameOf(new URL(request.origin).host) }, options['connect-to'] ?? [])
  const hosts = [server.host, ...(resolvedAddresses(server, options.resolve) ?? [])]
  return [named, ...hosts.map((host) => ({ host: canonical(host), port: server.port }))]
}

/** A pattern is a host, `host:port` or `*.domain`. */
export function fitsPattern(pattern: string, { host, port }: Address): boolean {
  const [name, wantedPort] = splitMachine(pattern)
  const isHost = name.startsWith('*') ? host.endsWith(name.slice(1)) : canonical(name) === host
  return isHost && Number(wantedPort || port) === port
}

/** On this machine a port is a service of its own. Elsewhere a host is guarded on every port. */
const isSamePlace = (a: Address, b: Address): boolean =>
  isThisMachine(a.host) ? isThisMachine(b.host) && a.port === b.port : a.host === b.host

/** The hosts of an environment, to tell whether a request leads to one of them. */
export class Territory {
  readonly #places: Address[]
  #resolved: Promise<string[]> | undefined

  constructor({ services, ips, stateUrls, resetUrls }: EnvironmentConfig) {
    const machines = Array.from(ips, ([service, machine]): Address => {
      const [ip, port] = splitMachine(machine)
      return { host: canonical(ip), port: Number(port || addressOf(services.get(service) as string).port) }
    })
    this.#places = [...[...services.values(), ...stateUrls.values(), ...resetUrls.values()].map(addressOf), ...machines]
  }

  async holds(request: Message, destinations: readonly Address[]): Promise<boolean> {
    const claimed = request.headerValues('host').map((host) => `${request.origin.replace(/\/\/.*/, '')}//${host}`)
    const all = [...destinations, ...claimed.filter((url) => URL.canParse(url)).map(addressOf)]
    if (all.some((address) => this.#places.some((place) => isSamePlace(place, address)))) return true
    // Names are looked up only for a request that goes to a bare address elsewhere.
    const ips = destinations.map(({ host }) => host).filter((host) => isIP(host) && !isThisMachine(host))
    if (ips.length === 0) return false
    this.#resolved ??= resolveAll(this.#places.map(({ host }) => host).filter((host) => !isThisMachine(host)))
    return (await this.#resolved).some((ip) => ips.includes(ip))
  }
}

async function resolveAll(hosts: string[]): Promise<string[]> {
  const found = await Promise.all(hosts.map((host) => lookup(host, { all: true }).catch(() => [])))
  return found.flat().map(({ address }) => canonical(address))
}
