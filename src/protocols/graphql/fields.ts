// Holds the data of a result against what was selected.
import { entryOf } from '../../core/collections.ts'
import type { Json, JsonObject, JsonPath } from '../../core/json/json.ts'
import { describeJson } from '../../expr/schema/describe.ts'
import type { Flaw } from '../answers/flaw.ts'
import { type Holding, objectsIn, type Selection } from './selection.ts'

/** The objects that the recording had in one place, whatever their indexes in lists. */
export class RecordedPlace {
  readonly objects: readonly JsonObject[]
  readonly #children = new Map<string, RecordedPlace>()
  readonly #proofs = new Map<Selection, Map<string | undefined, string[]>>()

  constructor(objects: readonly JsonObject[]) {
    this.objects = objects
  }

  within(key: string): RecordedPlace {
    const inner = (): JsonObject[] => this.objects.flatMap((object) => objectsIn(object.get(key)))
    return entryOf(this.#children, key, () => new RecordedPlace(inner()))
  }

  /** The conditions that held for all its objects of a type. Without `__typename`, all have the type undefined. */
  alwaysHeld(selection: Selection, type: string | undefined): string[] {
    const byType = entryOf(this.#proofs, selection, () => new Map())
    return entryOf(byType, type, () => {
      const ofType = this.objects.filter((object) => selection.typeOf(object) === type)
      const [first = [], ...others] = ofType.map((object) => selection.provenBy(object))
      return [...first].filter((condition) => others.every((proven) => proven.has(condition)))
    })
  }
}

/** Where an object stands, and what is known of that place. */
interface Spot {
  path: JsonPath
  selection: Selection
  recorded: RecordedPlace
  /** It is in a list whose items are not all alike, so they may be of several types. */
  isAmongOthers?: boolean
}

export function flawsOfData(data: JsonObject, selection: Selection, recorded: RecordedPlace): Flaw[] {
  const spot = { path: ['data'], selection, recorded }
  return flawsOfObject(data, spot, new Set([...selection.allTypes, ...selection.provenBy(data)]))
}

function flawsOfValue(value: Json, spot: Spot): Flaw[] {
  if (value === null) return []
  if (value instanceof Map) return flawsOfObject(value, spot, spot.selection.provenBy(value))
  if (!Array.isArray(value)) {
    const problem = 'is a leaf, where the query selects fields'
    return [{ path: spot.path, problem, expected: 'an object', actual: describeJson(value) }]
  }
  const layouts = new Set(objectsIn(value).map((item) => [...item.keys()].join()))
  const isAmongOthers = spot.isAmongOthers || layouts.size > 1
  return value.flatMap((item, index) => flawsOfValue(item, { ...spot, path: [...spot.path, index], isAmongOthers }))
}

function flawsOfObject(object: JsonObject, spot: Spot, proven: Holding): Flaw[] {
  const { path, selection, recorded } = spot
  const holding = new Set([...proven, ...heldWhenRecorded(object, spot, proven)])
  const asked = selection.missingFrom(object, proven)
  const missing = holding.size > proven.size ? selection.missingFrom(object, holding) : asked
  const inside = [...object].flatMap(([key, value]) => {
    const within = selection.within(key, holding)
    if (!within) return []
    return flawsOfValue(value, { ...spot, path: [...path, key], selection: within, recorded: recorded.within(key) })
  })
  if (object.size === 0 && missing.length > 1) return [emptyObject(path, missing, asked.length === 0)]
  return [...missing.map((key) => missingField([...path, key], !asked.includes(key))), ...inside]
}

/** The recording speaks for an object of the same type, or for one that shows no sign of being of another. */
function heldWhenRecorded(object: JsonObject, { selection, recorded, isAmongOthers }: Spot, proven: Holding): string[] {
  const type = selection.typeOf(object)
  const held = recorded.alwaysHeld(selection, type)
  if (type !== undefined) return held
  return !isAmongOthers && [...proven].every((condition) => held.includes(condition)) ? held : []
}

const missingField = (path: JsonPath, isByRecording: boolean): Flaw => ({
  path,
  problem: isByRecording ? 'is missing, though the recording had it' : 'is missing, though the query selects it',
  expected: 'a value or null',
  actual: 'nothing',
  isByRecording,
})

const emptyObject = (path: JsonPath, missing: string[], isByRecording: boolean): Flaw => ({
  path,
  problem: isByRecording ? 'is empty, where the recording had fields' : 'is empty, though the query selects fields',
  expected: `the fields ${missing.join(', ')}`,
  actual: '{}',
  isByRecording,
})

/** For a persisted query, whose text only the server has. The recording shows what it selects. */
export function flawsByRecording(value: Json, path: JsonPath, recorded: RecordedPlace): Flaw[] {
  if (Array.isArray(value)) return value.flatMap((item, index) => flawsByRecording(item, [...path, index], recorded))
  if (!(value instanceof Map)) return []
  const type = value.get('__typename')
  const alike = recorded.objects.filter((object) => type === undefined || object.get('__typename') === type)
  const isKnown = (key: string): boolean => alike.some((object) => object.has(key))
  const mayBeOfAnotherType = type === undefined && typeof path.at(-1) === 'number' && ![...value.keys()].every(isKnown)
  if (mayBeOfAnotherType) return []
  const lacked = [...(alike[0]?.keys() ?? [])].filter((key) => !value.has(key))
  const missing = lacked.filter((key) => alike.every((object) => object.has(key)))
  return [
    ...missing.map((key) => missingField([...path, key], true)),
    ...[...value].flatMap(([key, member]) => flawsByRecording(member, [...path, key], recorded.within(key))),
  ]
}
