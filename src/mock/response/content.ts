import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { readBytes, readSource } from '../../core/fs/files.ts'
import { type Json, stringifyJson } from '../../core/json/json.ts'
import { compress } from '../../core/message/compression.ts'
import { BINARY_TYPE, parameterOf, typeOfFile } from '../../core/message/media-type.ts'
import { hasHeader, headerValues, isToken, Message, type MessageInit } from '../../core/message/message.ts'
import { type Field, onlyOneOf } from '../../core/source/field.ts'
import { encodeWindows1252 } from '../../core/text/text.ts'
import type { Pair } from '../../core/url/url.ts'
import { at } from '../../expr/evaluate.ts'
import type { Scope } from '../../expr/scope.ts'
import type { MockContext } from '../context.ts'
import type { Destination } from './reply.ts'
import { compileText, type Dynamic, isFixed, type Names, readJson, readText, resolve } from './templates.ts'

export const BODY_KEYS = ['json', 'text', 'base64', 'file'] as const

type Members = Partial<Record<(typeof BODY_KEYS)[number] | 'headers' | 'indent' | 'finalNewline' | 'template', Field>>

interface Body {
  type: Dynamic<string>
  content: Dynamic<{ json?: Json; text?: string; bytes?: Buffer }>
}

const mapDynamic = <From, To>(value: Dynamic<From>, change: (value: From) => To): Dynamic<To> =>
  isFixed(value) ? change(value) : (scope: Scope) => change(value(scope))

export function readHeaders(field: Field | undefined, names: Names): Dynamic<Pair[]> {
  const headers = (field?.entries() ?? []).flatMap(([name, values]) => {
    if (!isToken(name)) throw values.error(`"${name}" cannot name a header`)
    return values.oneOrMany().map((item) =>
      mapDynamic(readText(item, names), (value): Pair => {
        if (!/[^\t -~\x80-\uffff]/.test(value)) return [name, value]
        throw item.error(`the header ${name} cannot hold a line break or control character`)
      }),
    )
  })
  return headers.every(isFixed) ? (headers as Pair[]) : (scope) => headers.map((header) => resolve(header, scope))
}

/** Headers and a body, as a response, a callback and a WebSocket message write them. */
export function readContent(
  members: Members,
  names: Names,
  context: MockContext,
  init: Pick<MessageInit, 'method' | 'status' | 'reason'>,
): Dynamic<Message> {
  const headers = readHeaders(members.headers, names)
  const body = readBody(members, names, context)
  const { method, status, reason } = init
  const build = (scope: Scope): Message => {
    const given = resolve(headers, scope)
    if (!body) return new Message({ method, status, reason, headers: given })
    const { json, text = '', bytes } = resolve(body.content, scope)
    const all: Pair[] = hasHeader(given, 'content-type')
      ? given
      : [['Content-Type', resolve(body.type, scope)], ...given]
    return new Message({ method, status, reason, headers: all, json, body: bytes ?? encode(text, given) })
  }
  return isFixed(headers) && isFixed(body?.content) ? build({ variables: new Map() }) : build
}

/** Text as the bytes that its headers promise. */
function encode(text: string, headers: Pair[]): Buffer {
  if (headers.length === 0) return Buffer.from(text)
  const charset = parameterOf(headerValues(headers, 'content-type')[0] ?? '', 'charset') ?? ''
  const bytes = /^(iso-8859-1|latin1|windows-1252|cp1252)$/i.test(charset) ? encodeWindows1252(text) : Buffer.from(text)
  const [coding] = headerValues(headers, 'content-encoding')
  return coding ? compress(bytes, coding) : bytes
}

function readBody(members: Members, names: Names, context: MockContext): Body | undefined {
  const kind = onlyOneOf(members, BODY_KEYS)
  const field = kind && members[kind]
  if (!field) return undefined
  if (kind === 'text')
    return { type: 'text/plain; charset=utf-8', content: mapDynamic(readText(field, names), (text) => ({ text })) }
  if (kind === 'file') return readFileBody(field, members.template?.boolean() ? names : false, names, context)
  if (kind === 'base64') {
    if (!/^[\w+/\s-]*(=+\s*)?$/.test(field.text())) throw field.wrongType('base64')
    return { type: BINARY_TYPE, content: { bytes: Buffer.from(field.text(), 'base64') } }
  }
  const indent = members.indent?.integer(0, 10)
  const ending = members.finalNewline?.boolean() ? '\n' : ''
  return {
    type: 'application/json',
    content: mapDynamic(readJson(field, names), (json) => ({ json, text: stringifyJson(json, indent) + ending })),
  }
}

/** The file is read for each request, so it may be large, and edits show at once. */
function readFileBody(field: Field, contentNames: Names, names: Names, { resolveFile }: MockContext): Body {
  const name = readText(field, names)
  const load = (given: string): Dynamic<{ text?: string; bytes?: Buffer }> =>
    at(field.span, () => {
      if (!contentNames) return { bytes: readBytes(resolveFile(given)) }
      const source = readSource(resolveFile(given))
      return mapDynamic(compileText(source.text, source.span(0, source.text.length), contentNames), (text) => ({
        text,
      }))
    })
  if (isFixed(name)) load(name)
  return { type: mapDynamic(name, typeOfFile), content: (scope) => resolve(load(resolve(name, scope)), scope) }
}

export function readDestination(field: Field, names: Names, { origin }: MockContext): (scope: Scope) => Destination {
  const url = readText(field, names)
  const check = (text: string): string => {
    if (/^https?:\/\/[^/]/i.test(text) && URL.canParse(text)) return text
    throw new Failure({
      code: 'invalid-url',
      message: 'expected an http:// or https:// URL',
      actual: text,
      span: field.span,
    })
  }
  if (isFixed(url)) check(url)
  const hasFixedHost = isFixed(url) || /^https?:\/\/[^/?#{]+[/?]/i.test(field.text())
  const author = origin === 'file' || origin === 'contract' ? 'file' : 'api'
  const chosenBy = hasFixedHost ? author : 'request'
  return (scope) => ({ url: check(resolve(url, scope)), chosenBy })
}
