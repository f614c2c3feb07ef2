import { type Json, scalarText, stringifyJson } from '../../core/json/json.ts'
import { hasHeader, Message, type MessageInit } from '../../core/message/message.ts'
import type { Field } from '../../core/source/field.ts'
import { formatPairs, type Pair, percentEncode } from '../../core/url/url.ts'
import { entriesAt, itemsAt, methodIn, textAt } from '../source.ts'

export interface Interaction {
  field: Field
  description: string
  /** Each as the text of a `# @state` comment. */
  states: { name: string; params: Json | undefined }[]
  request: Message
  response: Message
}

/** Version 4 wraps a body, to say its type and encoding. */
function bodyOf(
  field: Field | undefined,
  isVersion4: boolean,
): { content: Json | undefined; type?: string; isBase64?: boolean } {
  const body = field?.get('body')
  if (!isVersion4 || !(body?.value instanceof Map) || !(body.get('content') || body.get('contentType')))
    return { content: body?.value }
  return {
    content: body.get('content')?.value,
    type: textAt(body, 'contentType'),
    isBase64: /^(base64|true)$/i.test(textAt(body, 'encoded') ?? ''),
  }
}

export const statesBody = (field: Field | undefined): boolean => field?.get('body') !== undefined

export const declaredHeaders = (field: Field | undefined): Pair[] =>
  entriesAt(field, 'headers').flatMap(([name, values]) => {
    const texts = values.oneOrMany().flatMap(({ value }) => (value === null ? [] : scalarText(value)))
    return /^set-cookie$/i.test(name) ? texts.map((text): Pair => [name, text]) : [[name, texts.join(', ')] as Pair]
  })

function messageOf(field: Field | undefined, isVersion4: boolean, init: MessageInit): Message {
  const { content, type, isBase64 } = bodyOf(field, isVersion4)
  const headers = declaredHeaders(field)
  if (content === undefined || content === null || content === '') return new Message({ ...init, headers })
  const declared = new Message({ headers }).mediaType || type || ''
  const isText =
    typeof content === 'string' &&
    (isBase64 || !/json/.test(declared) || new Message({ body: Buffer.from(content) }).jsonIfAny() !== undefined)
  const implied: Pair = ['Content-Type', type ?? (isText ? 'text/plain' : 'application/json')]
  const body = isText ? Buffer.from(content, isBase64 ? 'base64' : 'utf8') : Buffer.from(stringifyJson(content))
  return new Message({ ...init, headers: hasHeader(headers, 'content-type') ? headers : [...headers, implied], body })
}

export function readInteraction(field: Field, isVersion4: boolean): Interaction {
  const request = field.get('request')
  const response = field.get('response')
  const pairs = entriesAt(request, 'query').flatMap(([name, values]) =>
    values.oneOrMany().map(({ value }): Pair => [name, scalarText(value ?? '')]),
  )
  const query = percentEncode(textAt(request, 'query') ?? '', /[^!-~]+|#/g) || formatPairs(pairs)
  const path = percentEncode(textAt(request, 'path') ?? '/', /[^!-~]+|[#?]/g).replace(/^(?!\/)/, '/')
  const single = textAt(field, 'providerState') ?? textAt(field, 'provider_state') ?? textAt(field, 'providerStates')
  const states = itemsAt(field, 'providerStates').map((state) => ({
    name: textAt(state, 'name') ?? '',
    params: state.get('params')?.value ?? undefined,
  }))
  return {
    field,
    description: textAt(field, 'description') ?? '',
    states: [...(single ? [{ name: single, params: undefined }] : []), ...states]
      .map((state) => ({ ...state, name: state.name.replace(/\s+/g, ' ').trim() }))
      .filter(({ name }) => name),
    request: messageOf(request, isVersion4, {
      method: methodIn(request),
      target: query ? `${path}?${query}` : path,
    }),
    response: messageOf(response, isVersion4, {
      status: textAt(response, 'status') === undefined ? 200 : response?.get('status')?.integer(200, 999),
    }),
  }
}
