import type { Field } from '../../core/source/field.ts'
import { type Dynamic, readText } from '../response/templates.ts'

/** A request that has this header or metadata is answered from the flow that it names, as far as that flow can. */
export const FLOW_HEADER = 'X-Bothways-Flow'

export const FLOW_KEYS = ['name', 'write', 'after', 'credential', 'makesUp', 'repeats'] as const

/** A value that the client chose when the flow was recorded, and where a request has the one that it chooses now. */
export interface ClientValue {
  recorded: string
  current: Dynamic<string>
}

/** Where a mock stands in its flow. */
export interface FlowPlace {
  name: string
  /** Its request is this write of the flow, counting from 1. */
  write: number | undefined
  /** Its answer holds once this write has come. Without it, the answer holds from the start. */
  after: number | undefined
  /** The header that signed the recorded request in. A request without it is left to another flow, if one has it. */
  credential: string | undefined
  /** The values that the client makes up with this request. The flow's answers give them back. */
  makesUp: ClientValue[]
  /** The values that the client made up earlier, and must send again here. */
  repeats: ClientValue[]
}

/** `names` are the variables of the mock's path. */
export function readFlowPlace(field: Field, names: readonly string[]): FlowPlace {
  const isNameOnly = !(field.value instanceof Map)
  const { name, write, after, credential, makesUp, repeats } = isNameOnly
    ? ({ name: field } as Members)
    : field.members(FLOW_KEYS)
  if (!name) throw field.error('"flow" needs the name of its flow', 'as in { name: checkout, after: 1 }')
  if (write && after) throw after.error('a write has no "after"', 'writes are told apart by their numbers')
  const readValues = (values: Field | undefined): ClientValue[] =>
    (values?.entries() ?? []).map(([recorded, source]) => {
      if (recorded === '') throw source.error('the recorded value is empty')
      return { recorded, current: readText(source, names) }
    })
  return {
    name: name.text(),
    write: write?.integer(1),
    after: after?.integer(1),
    credential: credential?.text(),
    makesUp: readValues(makesUp),
    repeats: readValues(repeats),
  }
}

type Members = Partial<Record<(typeof FLOW_KEYS)[number], Field>>
