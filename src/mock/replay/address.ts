import { escapeRegExp } from '../../core/text/text.ts'
import { hostnameOf, isThisMachine } from '../../core/url/url.ts'

/** Where a service, a recorder or a mock is. */
export interface Address {
  secure: boolean
  /** With its port, unless that is the scheme's own. */
  host: string
  /** What all its paths begin with, with no slash at the end. */
  path: string
}

export const isSecureScheme = (scheme = ''): boolean => /^(https|wss|grpcs)$/i.test(scheme)

export function addressOf(url: string): Address {
  const [, scheme = '', host = '', path = ''] = /^(\w+):\/\/([^/?#]*)([^?#]*)/.exec(url) ?? []
  const secure = isSecureScheme(scheme)
  return { secure, host: host.replace(secure ? /:443$/ : /:80$/, ''), path: path.replace(/\/$/, '') }
}

/** What a recording holds in the place of the service's address. No resolver knows a name under `.invalid`. */
export const THIS_MOCK: Address = { secure: false, host: 'this-mock.invalid', path: '' }

/** The beginning of a link, as it was spelt. */
export interface Link {
  text: string
  /** Absent in `//host` and in a bare `host:port`. */
  scheme?: string
  /** How it writes a slash: `/`, `\/`, `%2F` and so on. Absent in a bare `host:port`. */
  slash?: string
  colon: string
  /** The name and password before the host, with their `@`. */
  user: string
  host: string
  /** False if it leads to the address's host, but not under its path. */
  isBelow: boolean
}

export type LinkReplacer = (text: string, replace: (link: Link) => string) => string

// As they are written in JSON within JSON, in a URL within a URL, and in markup.
const COLON = String.raw`(?::|%(?:25){0,2}3A|&#0*58;|&#x3A;|\\{1,4}u003A)`
const SLASH = String.raw`(?:\\{0,7}/|%(?:25){0,2}2F|&#0*47;|&#x2F;|\\{1,4}u002F)`
const WORD_START = String.raw`(?<=^|[^\w.-]|%[\dA-F]{2}|\\[nrt])`
const WORD_END = String.raw`(?![\w-]|\.\w|${COLON}\d)`
/** One port of this machine goes by all these names. */
const THIS_MACHINE = String.raw`localhost|127\.0\.0\.1|0\.0\.0\.0|(?:\[|%5B)${COLON}{2}1?(?:\]|%5D)`

function patternFor({ host, path }: Address): RegExp {
  const port = /:(\d+)$/.exec(host)?.[1]
  const ownName = escapeRegExp(host.replace(/:\d+$/, ''))
  const name = port && isThisMachine(hostnameOf(host)) ? `(?:${ownName}|${THIS_MACHINE})` : ownName
  const withPort = `${name}${COLON}${port ?? '(?:80|443)'}`
  const opening = `(?:(?<scheme>https?|wss?)(?<colon>${COLON})|(?<!${COLON}))(?<slash>${SLASH})${SLASH}`
  const authority = `(?<user>[^\\s/@"'<>?#\\\\]{1,200}@)?(?<host>${port ? withPort : `${withPort}|${name}`})${WORD_END}`
  const below = path && `(?<below>${path.split('/').map(escapeRegExp).join(SLASH)}${WORD_END})?`
  // A name with no port may be part of anything, such as a mail address. Ours is in nothing else.
  const bare = host === THIS_MOCK.host ? name : `${WORD_START}${withPort}${WORD_END}`
  return new RegExp(`${opening}${authority}${below}|${bare}`, 'gi')
}

/** Finds the links to an address in a text, in whatever way they are escaped. */
export function linksTo(address: Address): LinkReplacer {
  const pattern = patternFor(address)
  const telltale = /:(\d+)$/.exec(address.host)?.[1] ?? address.host
  return (text, replace) => {
    if (!text.includes(telltale)) return text
    return text.replace(pattern, (found: string, ...rest) => {
      const { scheme, slash, user = '', host = found, below, colon }: Record<string, string> = rest.at(-1)
      const portColon = new RegExp(`${COLON}(?=\\d+$)`, 'i').exec(host)?.[0]
      const isBelow = address.path === '' || below !== undefined
      return replace({ text: found, scheme, slash, colon: colon ?? portColon ?? ':', user, host, isBelow })
    })
  }
}

/** The same link to another address, escaped as it was. */
export function spell({ scheme, slash, colon, user, isBelow }: Link, to: Address): string {
  const host = to.host.replaceAll(':', colon)
  if (slash === undefined) return host
  const opening = scheme ? `${scheme.replace(/(?<=http|ws)s$/i, '')}${to.secure ? 's' : ''}${colon}` : ''
  return `${opening}${slash}${slash}${user}${host}${isBelow ? to.path.replaceAll('/', slash) : ''}`
}
