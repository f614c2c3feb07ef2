import { baseUrlOf, caseTextFor } from '../../contract/samples/cases.ts'
import { variantsOf } from '../../contract/samples/variants.ts'
import { type Json, stringifyJson } from '../../core/json/json.ts'
import { Message } from '../../core/message/message.ts'
import { Random } from '../../core/random.ts'
import { fakeFor } from '../../expr/builtins/fake.ts'
import { buildEntry, buildRequest } from '../../hurl/build.ts'
import { printHurl } from '../../hurl/print.ts'
import type { OpenApi } from '../../openapi/api.ts'
import type { Operation } from '../../openapi/operation.ts'
import { answerFromSchema } from '../../openapi/samples/answer.ts'
import type { GeneratedSuite } from '../../traffic/generated/suite.ts'
import { itemOf } from '../../traffic/profile/items.ts'
import type { Recorded } from '../../traffic/recorded.ts'
import type { RpcMethod } from '../../wire/protobuf/schema.ts'
import type { SentValues, Survey, SurveyedOperation } from '../survey.ts'

/** A case that a schema suggests. The plain one of an operation has no parameter. */
interface Draft {
  parameter?: string
  label: string
  text: string
  exchange: Omit<Recorded, 'time'>
}

const REFUSED = '[Asserts]\nstatus >= 400\nstatus < 500\n'

/** Gives the file, unless one of that name is there already. */
function addOnce(suite: GeneratedSuite, operation: string, label: string, title: string, text: string): string[] {
  const file = suite.fileFor(operation, label.replace(/^(invalid )?\w+\./, '$1'))
  if (suite.has(file)) return []
  suite.addCase(file, title, text)
  return [file]
}

/** Adds the valid cases that an operation's schema gives, and that no case sends yet. Returns their files. */
export function addSchemaCases(
  survey: Survey,
  subject: SurveyedOperation,
  suite: GeneratedSuite,
  sent: SentValues,
): string[] {
  const { mocks } = survey.contract
  const { name } = subject
  return draftsFor(survey, subject).flatMap(({ parameter, label, text, exchange }) => {
    if (parameter === undefined ? sent.reaches(subject) : sent.includes(subject, itemOf(parameter, label))) return []
    const files =
      parameter === undefined
        ? addOnce(suite, name, label, name, text)
        : addOnce(suite, name, `${parameter} ${label}`, `${name} with ${parameter}=${label}`, text)
    const headers = exchange.request.headers.map(([header]) => header)
    sent.add(subject, survey.locate(exchange.request, headers)?.items ?? [])
    // Only a contract without mocks is answered from its schema.
    if (files[0] && (mocks.length > 0 || survey.hasTraffic)) suite.addMock(files[0], { ...exchange, time: 0 })
    return files
  })
}

export function addNegativeCases(
  { contract: { openapi } }: Survey,
  { name, declared }: SurveyedOperation,
  suite: GeneratedSuite,
): string[] {
  if (!openapi || !declared) return []
  return variantsOf(openapi, declared).invalid.flatMap(({ parameter, label, request }) => {
    const entry = buildEntry(buildRequest(request, baseUrlOf(declared)), '*', { comments: [' @negative'] })
    return addOnce(
      suite,
      name,
      `invalid ${parameter} ${label}`,
      `${name} with ${parameter} ${label}`,
      printHurl([entry]) + REFUSED,
    )
  })
}

function draftsFor({ contract }: Survey, { name, declared }: SurveyedOperation): Draft[] {
  if (contract.openapi && declared) return httpDrafts(contract.openapi, declared)
  const method = contract.protos?.methods.get(name)
  return method ? rpcDrafts(method, contract.name) : []
}

function httpDrafts(api: OpenApi, operation: Operation): Draft[] {
  const base = operation.basePaths[0] ?? ''
  return variantsOf(api, operation).valid.map(({ request, ...naming }) => ({
    ...naming,
    text: caseTextFor(operation, request),
    exchange: {
      request: request.with({ target: base + request.target }),
      response: answerFromSchema(api, operation, request),
    },
  }))
}

function rpcDrafts(method: RpcMethod, service: string): Draft[] {
  const { name, input, output, clientStreams, serverStreams } = method
  const plain = input.sample(new Random(name), fakeFor)
  const answer = output.sample(new Random(name), fakeFor)
  const draftOf = (message: Json, label: string, field?: string): Draft => {
    const streamed = (json: Json, streams: boolean): Json => (streams ? [json] : json)
    const request = new Message({
      protocol: 'grpc',
      method: 'POST',
      target: `/${name}`,
      json: streamed(input.decode(input.encode(message)), clientStreams),
    })
    const response = new Message({ protocol: 'grpc', json: streamed(answer, serverStreams) })
    return {
      parameter: field && `body.${clientStreams ? '/*' : ''}/${field}`,
      label,
      text: `GRPC service://${service}/${name}\n${stringifyJson(streamed(message, clientStreams))}\nSTATUS OK\n`,
      exchange: {
        request,
        response,
        streamsBack: serverStreams,
        replyCounts: clientStreams && serverStreams ? [0, 1, 0] : undefined,
      },
    }
  }
  const enums =
    plain instanceof Map ? input.type.fields.filter(({ fieldKind, oneof }) => fieldKind === 'enum' && !oneof) : []
  // By convention the zero value means that none was chosen.
  const variants = enums.flatMap(({ jsonName, enum: type }) =>
    (type?.values ?? [])
      .filter(({ name: value }) => !/UNSPECIFIED$/.test(value))
      .map(({ name: value }) => draftOf(new Map(plain as Map<string, Json>).set(jsonName, value), value, jsonName)),
  )
  return [draftOf(plain, 'plain'), ...variants]
}
