import { createHash, randomBytes } from 'node:crypto'
import type { Message } from '../../../core/message/message.ts'
import { lookUp } from '../../../core/text/words.ts'
import { splitOnce } from '../../../core/url/url.ts'

/** `credentials` are `user:password`, here and below. */
export const basicAuthorization = (credentials: string): string =>
  `Basic ${Buffer.from(credentials.includes(':') ? credentials : `${credentials}:`).toString('base64')}`

const DIGEST_HASHES: Record<string, string> = { MD5: 'md5', 'SHA-256': 'sha256', 'SHA-512-256': 'sha512-256' }

/** The answer to a response's Digest challenge (RFC 7616), or undefined if it makes none that we know. */
export function digestAuthorization(credentials: string, request: Message, response: Message): string | undefined {
  const challenge = response.headerValues('www-authenticate').find((value) => /(^|, *)digest /i.test(value)) ?? ''
  const pairs = challenge.replace(/^.*?digest /i, '').matchAll(/(?<![\w-])([\w-]+)=(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))/g)
  const fields = new Map(
    [...pairs]
      .reverse()
      .map(([, name = '', quoted, bare]) => [name.toLowerCase(), quoted?.replace(/\\(.)/g, '$1') ?? bare]),
  )
  const [realm = '', nonce, algorithm] = ['realm', 'nonce', 'algorithm'].map((name) => fields.get(name))
  const hashName = lookUp(DIGEST_HASHES, (algorithm ?? 'MD5').toUpperCase().replace(/-SESS$/, ''))
  if (nonce === undefined || !hashName) return undefined
  const hash = (...parts: string[]): string => createHash(hashName).update(parts.join(':')).digest('hex')
  const [username, password = ''] = splitOnce(credentials, ':')
  const cnonce = randomBytes(16).toString('hex')
  const qop = ['auth', 'auth-int'].find((kind) =>
    fields
      .get('qop')
      ?.split(',')
      .map((each) => each.trim())
      .includes(kind),
  )
  const identity = hash(username, realm, password)
  const secret = /-sess$/i.test(algorithm ?? '') ? hash(identity, nonce, cnonce) : identity
  const bodyHash = qop === 'auth-int' ? [createHash(hashName).update(request.body).digest('hex')] : []
  const proof = hash(
    secret,
    nonce,
    ...(qop ? ['00000001', cnonce, qop] : []),
    hash(request.method, request.target, ...bodyHash),
  )
  const quoted = {
    username,
    realm,
    nonce,
    uri: request.target,
    response: proof,
    opaque: fields.get('opaque'),
    cnonce: qop && cnonce,
  }
  const bare = { nc: qop && '00000001', qop, algorithm }
  const list = (values: Record<string, string | undefined>, print: (value: string) => string): string[] =>
    Object.entries(values).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${print(value)}`))
  return `Digest ${[...list(quoted, (value) => `"${value.replace(/["\\]/g, '\\$&')}"`), ...list(bare, String)].join(', ')}`
}

/** The credentials that a netrc file has for a host. */
export function netrcCredentials(netrc: string, host: string): string | undefined {
  const text = netrc.replace(/^[ \t]*#.*$/gm, '').replace(/\bmacdef\b[\s\S]*?(\n\r?\n|$)/g, '')
  const words = (text.match(/"(?:[^"\\]|\\.)*"|\S+/g) ?? []).map((word) =>
    /^".*"$/.test(word) ? word.slice(1, -1).replace(/\\(.)/g, '$1') : word,
  )
  const machines: Record<string, string | undefined>[] = []
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word === 'machine' || word === 'default') machines.push({})
    if (word !== 'default') Object.assign(machines.at(-1) ?? {}, { [word]: words.shift() })
  }
  const found =
    machines.find(({ machine }) => machine?.toLowerCase() === host) ??
    machines.find(({ machine }) => machine === undefined)
  return found && `${found.login ?? ''}:${found.password ?? ''}`
}
