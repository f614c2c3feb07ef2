import { BlockList, isIP } from 'node:net'
import { percentDecode, withoutBrackets } from '../../../core/url/url.ts'
import { type ConnectionOptions, transportFailure } from '../connection.ts'
import type { HttpUrl } from '../url.ts'

export interface Address {
  host: string
  port: number
}

export interface ProxyServer extends Address {
  kind: 'http' | 'https' | 'socks5'
  credentials?: string
}

/** How a URL's server is reached, after proxies and the `connect-to` option are applied. */
export interface Route {
  server: Address
  proxy?: ProxyServer
  /** Plain HTTP is handed to an HTTP proxy whole; all else goes through a tunnel. */
  forwarded: boolean
}

const HOST = '(\\[[^\\]]*\\]|[^:]*)'
const CONNECT_TO = new RegExp(`^${HOST}:(\\d*):${HOST}:(\\d*)$`)
const RESOLVE = new RegExp(`^\\+?${HOST}:(\\d+):(.+)$`)

const sameHost = (written: string, host: string): boolean => withoutBrackets(written).toLowerCase() === host

export function routeTo(url: HttpUrl, options: ConnectionOptions): Route {
  const server = redirected(url, options['connect-to'] ?? [])
  const proxy = options['unix-socket'] ? undefined : proxyFor(url, options)
  const isDirect = server.host === url.host && server.port === url.port
  return { server, proxy, forwarded: proxy !== undefined && proxy.kind !== 'socks5' && !url.secure && isDirect }
}

/** Where `connect-to` sends an address. */
export function redirected({ host, port }: Address, rules: string[]): Address {
  for (const rule of rules) {
    const [, fromHost, fromPort, toHost = '', toPort] = CONNECT_TO.exec(rule) ?? []
    if (fromHost === undefined) throw transportFailure(`invalid connect-to "${rule}"`, 'write HOST1:PORT1:HOST2:PORT2')
    if ((fromHost && !sameHost(fromHost, host)) || (fromPort && Number(fromPort) !== port)) continue
    return { host: withoutBrackets(toHost) || host, port: Number(toPort || port) }
  }
  return { host, port }
}

/** The addresses that `resolve` gives a host, if it names it. Later rules win. */
export function resolvedAddresses({ host, port }: Address, rules: string[] = []): string[] | undefined {
  for (const rule of rules.toReversed()) {
    const [, name = '', rulePort, list] = RESOLVE.exec(rule) ?? []
    const addresses = list?.split(',').map(withoutBrackets)
    if (!addresses?.every(isIP)) throw transportFailure(`invalid resolve "${rule}"`, 'write HOST:PORT:ADDRESS')
    if ((name === '*' || sameHost(name, host)) && Number(rulePort) === port) return addresses
  }
  return undefined
}

function proxyFor(url: HttpUrl, options: ConnectionOptions): ProxyServer | undefined {
  const { env } = process
  // Like curl, we ignore HTTP_PROXY in capitals: a CGI request could set it.
  const fromEnvironment =
    (url.secure ? env.https_proxy || env.HTTPS_PROXY : env.http_proxy) || env.all_proxy || env.ALL_PROXY
  const text = options.proxy ?? fromEnvironment
  if (!text || isExempt(url.host, options['no-proxy'] ?? env.no_proxy ?? env.NO_PROXY ?? '')) return undefined
  const [, scheme = 'http', user, host, port] =
    /^(?:(\w+):\/\/)?(?:(.*)@)?(\[.+\]|[^:/]+)(?::(\d+))?\/?$/.exec(text) ?? []
  const kind = scheme.toLowerCase().replace('socks5h', 'socks5')
  if (!host || (kind !== 'http' && kind !== 'https' && kind !== 'socks5')) {
    throw transportFailure('invalid proxy', 'write [http|https|socks5://][user:password@]host[:port]')
  }
  const credentials = user && percentDecode(user)
  return { kind, host: withoutBrackets(host), port: Number(port ?? (kind === 'https' ? 443 : 1080)), credentials }
}

function isExempt(host: string, list: string): boolean {
  return (list.toLowerCase().match(/[^\s,]+/g) ?? []).some((entry) => {
    const [network = '', bits] = entry.split('/')
    const family = isIP(network) === 6 ? 'ipv6' : 'ipv4'
    if (bits && isIP(network) && Number(bits) <= (family === 'ipv6' ? 128 : 32)) {
      const subnet = new BlockList()
      subnet.addSubnet(network, Number(bits), family)
      return subnet.check(host, family)
    }
    return entry === '*' || `.${host}`.endsWith(`.${withoutBrackets(entry).replace(/^\./, '')}`)
  })
}
