import { fieldName, headerFieldName, xmlFieldName } from '../../contract/uses/fields.ts'
import { operationOf } from '../../contract/uses/operation.ts'
import type { Contract } from '../../contract/workspace.ts'
import { groupBy } from '../../core/collections.ts'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import type { Json } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import type { Pair } from '../../core/url/url.ts'
import type { BodyNode } from '../../formats/tree/node.ts'
import { BodyTree } from '../../formats/tree/tree.ts'
import { answersIn, callsIn } from '../../protocols/batch.ts'
import { findMethod } from '../../protocols/grpc/grpc.ts'
import { protocolOf } from '../../protocols/table.ts'
import type { GivenAnswer } from '../../server/engine/handling.ts'
import { isReliedOn } from '../../verify/gate/mocks/answer.ts'
import type { RpcMethod } from '../../wire/protobuf/schema.ts'

/** A field of an operation's answers, under the names that `uses.yaml` has for both. */
export interface FieldName {
  operation: string
  name: string
}

/** What stands for one field in an answer: a node for each item of a list, or else headers. */
export interface RemovableField extends FieldName {
  nodes: BodyNode[]
}

/** The fields of one answer, any of which can be left out. */
export class AnswerFields {
  readonly fields: RemovableField[]
  readonly #tree: BodyTree

  constructor(given: GivenAnswer, contract: Contract) {
    const { request, response, mock } = given
    const method = request.protocol === 'grpc' ? findMethod(contract, request) : undefined
    const operations = callsAnswered(given)?.map((call) => operationOf(contract, mock, call))
    const own = operationOf(contract, mock, request)
    this.#tree = new BodyTree(method ? inCanonicalNames(response, method) : response)
    // An answer in a batch, and a message of a gRPC stream, is named as if it had come by itself.
    const skipped = operations || method?.serverStreams ? 1 : 0
    const members = this.#tree.nodes.filter(({ whole, path }) => whole && typeof path.at(-1) === 'string')
    const named = members.map((node) => ({
      operation: operations?.[Number(node.path[0])] ?? own,
      name: this.#tree.format.elements ? xmlFieldName(node.path.map(String)) : fieldName(node.path.slice(skipped)),
      node,
    }))
    const groups = groupBy(named, ({ operation, name }) => `${operation}\n${name}`)
    const inBody = Array.from(groups.values(), (group): RemovableField => {
      const { operation, name } = group[0] as FieldName
      return { operation, name, nodes: group.map(({ node }) => node) }
    })
    const inHead = (operations ?? [own]).flatMap((operation) =>
      headerNamesOf(given).map((name) => ({ operation, name, nodes: [] })),
    )
    this.fields = [...inHead, ...(method ? this.#visibleOnTheWire(inBody, method) : inBody)]
  }

  without(fields: readonly RemovableField[]): Message {
    const names = new Set(fields.map(({ name }) => name))
    const kept = (headers: readonly Pair[]): Pair[] => headers.filter(([name]) => !names.has(headerFieldName(name)))
    const message = this.#tree.without(fields.flatMap(({ nodes }) => nodes))
    return message.with({ headers: kept(message.headers), trailers: kept(message.trailers) })
  }

  /** A protobuf field that holds its zero value is not sent, so no test could miss it. Nor can a required one go. */
  #visibleOnTheWire(fields: readonly RemovableField[], { output }: RpcMethod): RemovableField[] {
    const onTheWire = (nodes: readonly BodyNode[]): Buffer | undefined => {
      const messages = [this.#tree.without(nodes).jsonIfAny() ?? []].flat()
      return attempt(() => Buffer.concat(messages.map((message) => output.encode(message))))
    }
    const whole = onTheWire([])
    return fields.filter(({ nodes }) => whole && onTheWire(nodes)?.equals(whole) === false)
  }
}

/** Those that the gate would ask of the provider. */
function headerNamesOf({ response: { headers, trailers }, mock }: GivenAnswer): string[] {
  const names = [...headers, ...trailers]
    .map(([name]) => name.toLowerCase())
    .filter((name) => mock && isReliedOn(mock, name))
  return [...new Set(names.map(headerFieldName))]
}

/** Where one mock answers a whole batch: the call for each of its answers. */
function callsAnswered({ request, response }: GivenAnswer): Message[] | undefined {
  const protocol = protocolOf(request)
  const calls = callsIn(protocol, request)
  const paired = calls && answersIn(protocol, request, response)
  return (
    paired && (response.jsonIfAny() as Json[] | undefined)?.map((answer) => calls[paired.indexOf(answer)] ?? request)
  )
}

/** A mock may spell a field as the .proto file does. */
function inCanonicalNames(response: Message, { output }: RpcMethod): Message {
  const sent = response.jsonIfAny()
  if (sent === undefined) return response
  const canonical = (message: Json): Json => output.read(message).value
  return response.with({ json: Array.isArray(sent) ? sent.map(canonical) : canonical(sent) })
}
