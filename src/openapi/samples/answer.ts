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

const unknownPreference = (operation: Operation, what: string, choices: string[]): Message =>
  problemResponse(400, 'unknown-preference', `${operation.name} has no ${what}`, {
    detail: `It has ${either(choices) || 'none'}.`,
  })

const hasExample = ({ examples }: Media, wanted: string | undefined): boolean =>
  examples.some(([name]) => name === wanted)

const exampleNames = ({ responses }: Operation): string[] =>
  responses.flatMap(({ content }) => content.flatMap(({ examples }) => examples.map(([name]) => name))).filter(Boolean)

/** The status of the response that has an example of this name, or else the usual one. */
function statusWithExample(operation: Operation, exampleName: string | undefined): number {
  const usual = usualStatus(operation)
  const response = [responseFor(operation, usual), ...operation.responses].find((each) =>
    each?.content.some((media) => hasExample(media, exampleName)),
  )
  return response ? usualStatus({ ...operation, responses: [response] }) : usual
}

function responseWith(operation: Operation, status: number, isAskedFor: boolean): ResponseSpec | undefined {
  if (!/^[2-5]\d\d$/.test(String(status))) return undefined
  return responseFor(operation, status) ?? (isAskedFor ? undefined : NO_RESPONSE)
}

/** An answer from the schema alone. `Prefer: code=404` and `Prefer: example=name` choose, and so does `Accept`. */
export function answerFromSchema(api: OpenApi, operation: Operation, request: Message, seed = ''): Message {
  const prefer = `;${request.headerValues('prefer').join(';').replaceAll(',', ';')}`
  const code = parameterOf(prefer, 'code')
  const exampleName = parameterOf(prefer, 'example')
  const status = code === undefined ? statusWithExample(operation, exampleName) : Number(code)
  const spec = responseWith(operation, status, code !== undefined)
  if (!spec) {
    const statuses = operation.responses.map((response) => response.status)
    return unknownPreference(operation, `response ${code}`, statuses)
  }
  const offered = spec.content.filter((media) => exampleName === undefined || hasExample(media, exampleName))
  if (exampleName !== undefined && offered.length === 0)
    return unknownPreference(operation, `example "${exampleName}"`, exampleNames(operation))
  const media = negotiate(offered, request.header('accept'))
  if (offered.length > 0 && !media) {
    const types = either(offered.map(({ type }) => type))
    return problemResponse(406, 'not-acceptable', `${operation.name} answers only with ${types}`)
  }
  const key = `${seed} ${operation.name} ${request.path} ${status}`
  const content = media && allowsBody(status) ? sampleBody(api, media, 'response', key, exampleName) : undefined
  const headers = sampleHeaders(api, spec, key)
  if (content) headers.unshift(['Content-Type', content.type])
  return new Message({ status, headers, body: content?.body })
}

/** The server sets the headers about the connection, the encoding and CORS itself. */
const isSetByServer = (name: string): boolean =>
  HOP_BY_HOP.test(name) || /^(content-(length|encoding)|access-control-.*)$/i.test(name)

/** What traffic only sometimes had is left out: a made-up link to a next page would have a client page without end. */
function sampleHeaders(api: OpenApi, { headers }: ResponseSpec, seed: string): Pair[] {
  return headers
    .filter(({ name, required }) => isToken(name) && (required || !(api.isInferred || isSetByServer(name))))
    .flatMap((header) => writeParameter(header, sampleOf(api, header, 'response', seed, header.name)))
    .map(([name, value]): Pair => [name, value.replace(/\p{Cc}/gu, ' ')])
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
