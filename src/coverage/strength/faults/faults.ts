import { operationOf } from '../../../contract/uses/operation.ts'
import type { Contract } from '../../../contract/workspace.ts'
import { groupBy, uniqueBy } from '../../../core/collections.ts'
import { attempt } from '../../../core/diagnostics/diagnostic.ts'
import { type Json, stringifyJson } from '../../../core/json/json.ts'
import type { Exchange, Message } from '../../../core/message/message.ts'
import { answersIn, callsIn, withJson } from '../../../protocols/batch.ts'
import { findMethod } from '../../../protocols/grpc/grpc.ts'
import { carrierOf, protocolOf, statusText } from '../../../protocols/table.ts'
import type { FaultName } from '../../../report/strength.ts'
import { ownTemplateOf } from '../../../traffic/infer/paths/paths.ts'
import { templateIn } from '../../../traffic/profile/operation.ts'
import type { RpcMethod } from '../../../wire/protobuf/schema.ts'
import { bodyFaults } from './body.ts'
import type { Fault } from './fault.ts'
import { headFaults } from './head.ts'
import { type KnownValues, otherItemFaults } from './other-item.ts'
import { placesOf } from './places.ts'
import { protocolErrors } from './protocol-error.ts'

/** A fault in one answer, with the name that it has in all the answers of its operation. */
export interface NamedFault extends Fault {
  name: FaultName
}

/** Every fault that would change an answer, by a key that is the same in other answers of the operation. */
export function faultsIn(exchange: Exchange, contract: Contract, known: KnownValues): Map<string, NamedFault> {
  const { request, response } = exchange
  const protocol = protocolOf(request)
  const answers = answersIn(protocol, request, response)
  const faults = answers
    ? (callsIn(protocol, request) ?? []).flatMap((call, index) => {
        const answer = answers[index]
        if (answer === undefined) return []
        const own = faultsOfCall({ request: call, response: withJson(response, answer) }, contract, known)
        return own.map((fault) => withinBatch(fault, response, answer))
      })
    : faultsOfCall(exchange, contract, known)
  return new Map(faults.map((fault) => [JSON.stringify(fault.name), fault]))
}

function faultsOfCall(exchange: Exchange, contract: Contract, known: KnownValues): NamedFault[] {
  const { request, response } = exchange
  const operation = operationAt(request, contract)
  const failed = carrierOf(response).isError(response)
  const method = request.protocol === 'grpc' ? findMethod(contract, request) : undefined
  const inBody = (): Fault[] => [...bodyFaults(response), ...otherItemFaults(exchange, templateIn(operation), known)]
  const faults = method
    ? [...headFaults(response), ...(failed ? [] : asOnTheWire(inBody(), response, method))]
    : [...headFaults(response), ...protocolErrors(exchange), ...inBody()]
  const answer = failed ? statusText(response) : undefined
  return faults.map((fault) => ({
    ...fault,
    name: { service: contract.name, operation, answer, place: fault.place, kind: fault.kind },
  }))
}

/** Where no schema has the operation, the ids in its path are told by their looks. */
export function operationAt(request: Message, contract: Contract): string {
  const name = operationOf(contract, undefined, request)
  const isNamed = !protocolOf(request).hasUrls || contract.openapi?.find(request) !== undefined
  return isNamed ? name : name.replace(request.path, () => ownTemplateOf({ request }))
}

/** A fault in the answer to one call, as a fault in the list of all the answers. */
function withinBatch(fault: NamedFault, batch: Message, answer: Json): NamedFault {
  const answers = batch.json() as Json[]
  const index = answers.indexOf(answer)
  const plant = (): Message => {
    const changed = fault.plant()
    return withJson(changed, answers.with(index, changed.jsonIfAny() ?? null))
  }
  const inList = (assert: string): string =>
    assert.startsWith('bytes') ? `jsonpath "$[${index}]" isObject` : assert.replace('"$', () => `"$[${index}]`)
  return { ...fault, plant, asserts: (spellings) => fault.asserts(spellings).map(inList), isShownBy: undefined }
}

/** The answer as a gRPC client reads it. Undefined if it cannot be sent. */
export function asReceived(response: Message, { output, serverStreams }: RpcMethod): Message | undefined {
  const received = (message: Json): Json => output.decode(output.encode(message))
  const sent = response.jsonIfAny() ?? new Map()
  if (serverStreams !== Array.isArray(sent)) return undefined
  const json = attempt(() => (Array.isArray(sent) ? sent.map(received) : received(sent)))
  return json === undefined ? undefined : response.with({ json })
}

/**
 * Protobuf has no place for a value of another type, and most fields read the same whether they are dropped or blank.
 * Faults that come to the same count once, and those that come to nothing do not count.
 */
function asOnTheWire(faults: readonly Fault[], response: Message, method: RpcMethod): Fault[] {
  const unchanged = stringifyJson(asReceived(response, method)?.json() ?? null)
  const sendable = faults.flatMap((fault) => {
    const received = fault.kind === 'retyped' ? undefined : asReceived(fault.plant(), method)
    return received && received.text() !== unchanged ? { fault, received } : []
  })
  const byPlace = groupBy(sendable, ({ fault }) => (fault.place === 'body' ? '$' : fault.place))
  return [...byPlace.values()]
    .flatMap((alike) => uniqueBy(alike, ({ received }) => received.text()))
    .map(({ fault, received }) => ({
      ...fault,
      plant: () => received,
      isShownBy: fault.isShownBy && ((other) => fault.isShownBy?.(other) || hasSameAt(fault.place, received, other)),
    }))
}

function hasSameAt(place: string, planted: Message, other: Message): boolean {
  const textsAt = (response: Message): string[] =>
    (placesOf(response).get(place)?.nodes ?? []).map(({ value = null }) => stringifyJson(value))
  const [zero, ...others] = new Set([...textsAt(planted), ...textsAt(other)])
  return zero !== undefined && others.length === 0 && textsAt(other).length > 0 && textsAt(planted).length > 0
}
