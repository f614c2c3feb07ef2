import { attempt } from '../../core/diagnostics/diagnostic.ts'
import type { Json, JsonObject } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { valueAt } from '../../core/json/pointer.ts'
import type { Message } from '../../core/message/message.ts'
import { describeJson } from '../../expr/schema/describe.ts'
import { comesInPieces, describeBody } from '../answers/documents.ts'
import { type Flaw, lostMessage, ownAnswers, type Recording, turnedNull } from '../answers/flaw.ts'
import type { GraphqlOperation } from './document.ts'
import { graphqlErrors } from './errors.ts'
import { flawsByRecording, flawsOfData, RecordedPlace } from './fields.ts'
import { type Result, resultsIn } from './results.ts'
import { objectsIn, Selection } from './selection.ts'

/** What a call asks for. A persisted query has no operation that we could read. */
export interface Asked {
  operation: GraphqlOperation | undefined
  /** In a URL they are JSON in a text. */
  variables: Json | undefined
}

export function flawsOfAnswer(asked: Asked, answer: Message, recording: Recording): Flaw[] {
  const results = resultsIn(answer)
  const isSilentSubscription =
    comesInPieces(answer) && asked.operation?.type !== 'query' && asked.operation?.type !== 'mutation'
  if (results.length === 0 && !isSilentSubscription)
    return [{ problem: 'is no GraphQL result', expected: 'JSON with data or errors', actual: describeBody(answer) }]
  const recordedResults = ownAnswers(recording).flatMap(resultsIn)
  const recordedData = recordedResults.map(({ data }) => data)
  const recorded = new RecordedPlace(objectsIn(recordedData.map((data) => data ?? null)))
  const flaws = results.flatMap((result) => flawsOfResult(asked, result, recorded, recordedData))
  const errors = graphqlErrors.in(answer)
  const unexplained = flaws.filter((flaw) => !errors.some(({ field }) => follows(flaw, field)))
  const recordedErrors = recordedResults.flatMap((result) => result.errors)
  const mute = results.flatMap((result) =>
    result.errors.flatMap((error, index) => lostMessage(['errors', index], error, recordedErrors)),
  )
  return [...unexplained, ...mute]
}

/** An error makes its field null, or one around it, and some servers leave that out. One without a field may be about any. */
function follows({ path = [] }: Flaw, failedField: string | undefined): boolean {
  const names = path.slice(1).filter((step) => typeof step === 'string')
  return failedField === undefined || names.length === 0 || `${failedField}.`.startsWith(`${names.join('.')}.`)
}

function flawsOfResult(
  asked: Asked,
  result: Result,
  recorded: RecordedPlace,
  recordedData: (Json | undefined)[],
): Flaw[] {
  const { data, increments } = result
  if (increments === 'some are owed')
    return [{ problem: 'ends before its last increment', expected: 'a part with "hasNext": false', actual: 'none' }]
  if (!(data instanceof Map)) {
    const problem = 'is no object, and no error says why'
    return [{ path: ['data'], problem, expected: 'an object', actual: describeJson(data) }]
  }
  const nulls = [...data].flatMap(([key, value]) => {
    const before = recordedData.map((each) => valueAt(each, [key]))
    return turnedNull(['data', key], value, before)
  })
  const selection = selectionOf(asked, result)
  return [
    ...nulls,
    ...(selection ? flawsOfData(data, selection, recorded) : flawsByRecording(data, ['data'], recorded)),
  ]
}

function selectionOf({ operation, variables }: Asked, { increments, errors }: Result): Selection | undefined {
  if (!operation) return undefined
  const given = variablesIn(variables)
  const flag = (name: string): boolean | undefined => {
    const value = given.has(name) ? given.get(name) : operation.defaultFlags.get(name)
    return typeof value === 'boolean' ? value : undefined
  }
  // A deferred fragment that fails is not delivered at all.
  const hasDeferred = increments === 'all came' && errors.length === 0
  const top = { selections: operation.selections, conditions: [] }
  return new Selection([top], { fragments: operation.fragments, flag, hasDeferred })
}

function variablesIn(written: Json | undefined): JsonObject {
  const variables = typeof written === 'string' ? attempt(() => parseJson(written)) : written
  return variables instanceof Map ? variables : new Map()
}
