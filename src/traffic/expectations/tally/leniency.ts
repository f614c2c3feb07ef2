import { entryOf } from '../../../core/collections.ts'
import type { Json, JsonPath } from '../../../core/json/json.ts'
import type { Message } from '../../../core/message/message.ts'
import type { OpenApi } from '../../../openapi/api.ts'
import { responseFindings } from '../../../openapi/findings.ts'
import type { Operation } from '../../../openapi/operation.ts'
import { formatOf } from '../../infer/shape.ts'
import { bodyOf } from '../answer/body.ts'
import type { Surroundings } from './expect/expect.ts'

/** A copy with another value at a path, or with none. */
function changedAt(value: Json | undefined, [step, ...rest]: JsonPath, change: Json | undefined): Json | undefined {
  if (step === undefined) return change
  if (Array.isArray(value)) return value.map((item) => changedAt(item, rest, change) ?? item)
  if (!(value instanceof Map)) return value
  const copy = new Map(value)
  for (const [key, member] of value) {
    const changed = key === step || typeof step === 'number' ? changedAt(member, rest, change) : member
    if (changed === undefined) copy.delete(key)
    else copy.set(key, changed)
  }
  return copy
}

/**
 * What the provider's own document lets an answer lack, which is found by taking it out. An inferred one requires all
 * that was always there, and gRPC's messages are held against their mocks.
 */
export function leniencyOf(
  api: OpenApi | undefined,
  declared: Operation | undefined,
): (request: Message, response: Message) => Surroundings {
  const known = new Map<string, boolean>()
  if (!api || api.isInferred)
    return (request, response) => ({
      refusesBlank: (_, text) =>
        request.protocol === 'http' && bodyOf(response)?.kind === 'json' && formatOf(text) !== '',
    })
  return (request, response) => {
    const countIn = (answer: Message): number =>
      declared ? responseFindings(api, declared, request, answer).length : 0
    const allows = (answer: Message): boolean => countIn(answer) <= countIn(response)
    const allowsChange = (path: JsonPath, change: Json | undefined): boolean => {
      const body = bodyOf(response)
      return body?.kind !== 'json' || allows(response.with({ json: changedAt(body.root, path, change) }))
    }
    const without = (name: string): Message =>
      response.with({ headers: response.headers.filter(([each]) => each !== name) })
    return {
      isOptional: (path) =>
        entryOf(known, JSON.stringify(path), () => allowsChange(path, undefined) || allowsChange(path, null)),
      refusesBlank: (path) => entryOf(known, `blank ${JSON.stringify(path)}`, () => !allowsChange(path, '')),
      isOptionalHeader: (name) => entryOf(known, name, () => allows(without(name))),
    }
  }
}
