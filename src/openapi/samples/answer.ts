import { essenceOf, isJsonType, parameterOf } from '../../core/message/media-type.ts'
import { allowsBody, HOP_BY_HOP, isToken, Message } from '../../core/message/message.ts'
import { problemResponse } from '../../core/message/problem.ts'
import { either } from '../../core/text/words.ts'
import type { Pair } from '../../core/url/url.ts'
import type { OpenApi } from '../api.ts'
import { type Media, type Operation, type ResponseSpec, responseFor } from '../operation.ts'
import { writeParameter } from '../parameters.ts'
import { sampleBody } from './body.ts'
import { sampleOf } from './value.ts'

const NO_RESPONSE: ResponseSpec = { status: '200', headers: [], content: [], node: {} }

/** The status that an operation answers with when all is well. */
export function usualStatus({ responses }: Operation): number {
  const codes = responses
    .map(({ status }) => Number(status.replace('XX', '00').replace('DEFAULT', '200')))
    .filter((code) => code >= 200)
  const hasOwnSuccess = responses.some(({ status }) => /^[23]/.test(status))
  const own =
    hasOwnSuccess && !responses.some(({ status }) => /^2(00|XX)/.test(status))
      ? codes.filter((code) => code !== 200)
      : codes
  return own.length > 0 ? Math.min(...own) : 200
}

/** An answer from the schema alone. `Prefer: code=404` and `Prefer: example=name` choose, and so does `Accept`. */
export function answerFromSchema(api: OpenApi, operation: Operation, request: Message, seed = ''): Message {
  const prefer = `;${request.headerValues('prefer').join(';').replaceAll(',', ';')}`
  const [code, exampleName] = [parameterOf(prefer, 'code'), parameterOf(prefer, 'example')]
  const hasExample = ({ examples }: Media): boolean => examples.some(([name]) => name === exampleName)
  const usual = usualStatus(operation)
  const withExample = [responseFor(operation, usual), ...operation.responses].find((response) =>
    response?.content.some(hasExample),
  )
  const status =
    code === undefined ? (withExample ? usualStatus({ ...operation, responses: [withExample] }) : usual) : Number(code)
  const spec = /^[2-5]\d\d$/.test(String(status))
    ? (responseFor(operation, status) ?? (code === undefined ? NO_RESPONSE : undefined))
    : undefined
  const refuse = (what: string, choices: string[]): Message =>
    problemResponse(400, 'unknown-preference', `${operation.name} has no ${what}`, {
      detail: `It has ${either(choices) || 'none'}.`,
    })
  if (!spec)
    return refuse(
      `response ${code}`,
      operation.responses.map((response) => response.status),
    )
  const offered = exampleName === undefined ? spec.content : spec.content.filter(hasExample)
  if (exampleName !== undefined && offered.length === 0) {
    return refuse(
      `example "${exampleName}"`,
      operation.responses
        .flatMap(({ content }) => content.flatMap(({ examples }) => examples.map(([name]) => name)))
        .filter(Boolean),
    )
  }
  const media = negotiate(offered, request.header('accept'))
  if (offered.length > 0 && !media)
    return problemResponse(
      406,
      'not-acceptable',
      `${operation.name} answers only with ${either(offered.map(({ type }) => type))}`,
    )
  const key = `${seed} ${operation.name} ${request.path} ${status}`
  const content = media && allowsBody(status) ? sampleBody(api, media, 'response', key, exampleName) : undefined
  // Headers about the connection, the encoding and CORS are the server's own business.
  const wanted = spec.headers.filter(
    ({ name, required }) =>
      isToken(name) &&
      (required || !(HOP_BY_HOP.test(name) || /^(content-(length|encoding)|access-control-.*)$/i.test(name))),
  )
  const headers = wanted
    .flatMap((header) => writeParameter(header, sampleOf(api, header, 'response', key, header.name)))
    .map(([name, value]): Pair => [name, value.replace(/\p{Cc}/gu, ' ')])
  return new Message({
    status,
    headers: [...(content ? [['Content-Type', content.type] as Pair] : []), ...headers],
    body: content?.body,
  })
}

/** The offer that the client likes best. Among equals, JSON. */
function negotiate(offered: Media[], accept: string | undefined): Media | undefined {
  const ranges = (accept || '*/*')
    .split(',')
    .map((range) => ({ type: essenceOf(range), quality: Number(parameterOf(range, 'q') ?? 1) }))
  const qualityOf = ({ type }: Media): number => {
    const keys = [type, isJsonType(type) && 'application/json', type.replace(/\/.*/, '/*'), '*/*']
    return type.includes('*')
      ? 0.01
      : (keys.flatMap((key) => ranges.filter((range) => range.type === key))[0]?.quality ?? 0)
  }
  const ranked = offered.toSorted(
    (a, b) => qualityOf(b) - qualityOf(a) || Number(isJsonType(b.type)) - Number(isJsonType(a.type)),
  )
  return ranked.find((media) => qualityOf(media) > 0)
}
