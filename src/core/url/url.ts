export type Pair = [name: string, value: string]

const escapeBytes = (text: string): string => Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&')

/** Percent-encodes whatever `unsafe` matches: by default all but letters, digits and `-._~`. */
export const percentEncode = (text: string, unsafe: RegExp = /[^\w.~-]+/g): string => text.replace(unsafe, escapeBytes)

/** Never throws: a stray `%` stays, and invalid UTF-8 becomes U+FFFD. */
export const percentDecode = (text: string): string =>
  text.includes('%')
    ? text.replace(/(?:%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString())
    : text

/** The text before and after the first separator; no second part if there is none. */
export function splitOnce(text: string, separator: string): [string, string | undefined] {
  const at = text.indexOf(separator)
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + separator.length)]
}

export const formDecode = (text: string): string => percentDecode(text.replaceAll('+', ' '))

/** The pairs of a query string or form body, in order, repeats kept. */
export function parsePairs(text: string): Pair[] {
  return text
    .split('&')
    .filter(Boolean)
    .map((item) => {
      const [name, value = ''] = splitOnce(item, '=')
      return [formDecode(name), formDecode(value)]
    })
}

export const formatPairs = (pairs: readonly Pair[]): string =>
  pairs.map(([name, value]) => `${percentEncode(name)}=${percentEncode(value)}`).join('&')

export const valuesOf = (pairs: readonly Pair[], name: string): string[] =>
  pairs.filter((pair) => pair[0] === name).map((pair) => pair[1])

export const isWebUrl = (text: string): boolean => /^https?:\/\//.test(text) && URL.canParse(text)

export const withoutBrackets = (host: string): string => host.replace(/^\[(.*)\]$/, '$1')

export const hostAndPort = (host: string, port: number): string => `${host.includes(':') ? `[${host}]` : host}:${port}`

/** The host of a `Host` header, in lower case, without port or brackets. */
export const hostnameOf = (authority: string): string => withoutBrackets(authority.replace(/:\d*$/, '')).toLowerCase()

export const isLoopback = (host: string): boolean =>
  /^(localhost|.+\.localhost|(::ffff:)?127(\.\d{1,3}){3}|::1)$/i.test(withoutBrackets(host))

/** A pattern is a host, whose port does not count, `*.domain`, or `*`. */
export const matchesHost = (pattern: string, host: string): boolean =>
  pattern === '*' ||
  (pattern.startsWith('*.') ? host.endsWith(pattern.slice(1).toLowerCase()) : hostnameOf(pattern) === host)

/** Whether an Origin header is absent, or that of a page on this machine. */
export const isLocalOrigin = (origin: string | undefined): boolean =>
  origin === undefined || (URL.canParse(origin) && isLoopback(new URL(origin).hostname))

/** Whether a host is loopback, or a wildcard such as 0.0.0.0, which also reaches this machine. */
export const isThisMachine = (host: string): boolean =>
  isLoopback(host) || /^(0\.0\.0\.0|::|::ffff:(7f..:.*|0:0))$/.test(host)

/** A client cannot connect to a wildcard address such as 0.0.0.0, so it is given one that it can use. */
export const reachableHost = (host: string): string => ({ '0.0.0.0': '127.0.0.1', '::': '::1' })[host] ?? host

/** Whether a URL is an address, or lies under it. */
export const isBelow = (url: string, address: string | undefined): boolean =>
  address !== undefined && url.startsWith(address) && /^([/?]|$)/.test(url.slice(address.length))
