import type { Json, JsonObject, JsonPath } from '../../core/json/json.ts'
import { isAmbiguity, type Judge, violationsOf } from '../bodies/judge.ts'
import type { Node } from '../document.ts'
import type { Finding } from '../finding.ts'
import type { Placed } from './unclaimed.ts'

/** A piece of XML as the value that a schema describes. */
export interface Reading {
  /** Undefined for a property that the XML does not have. */
  value: Json | undefined
  /** Where it stands, or would, as an XPath of local names. */
  place: string
  members?: Map<string | number, Reading>
  /** What the value cannot show, such as a repeat or an unknown element. Those of the members are included. */
  findings: Finding[]
  /** For a missing element that is there in another namespace: the two tags. */
  insteadOf?: Pick<Finding, 'expected' | 'actual'>
  /** Its name chose one branch of a union, and `findings` has what that branch says. */
  isSettled?: boolean
}

export interface ElementReader {
  readonly judge: Judge
  /** The schema was not written with XML in mind, so the case of names and the wrappers of lists are the service's choice. */
  readonly isLoose: boolean
  /** `key` is the name of the property that it is the value of. */
  element(placed: Placed, schemas: readonly Node[], key?: string): Reading
  text(text: string, place: string, schemas: readonly Node[]): Reading
}

const findingsIn = (members: Iterable<Reading>): Finding[] => [...members].flatMap(({ findings }) => findings)

export function objectReading(place: string, members: Map<string, Reading>, own: Finding[] = []): Reading {
  const value: JsonObject = new Map()
  for (const [key, member] of members) if (member.value !== undefined) value.set(key, member.value)
  return { value, place, members, findings: [...findingsIn(members.values()), ...own] }
}

export const listReading = (place: string, items: Reading[], own: Finding[] = []): Reading => ({
  value: items.map(({ value = null }) => value),
  place,
  members: new Map(items.entries()),
  findings: [...findingsIn(items), ...own],
})

/** All that is wrong with a reading, each at its place in the XML. */
export function findingsAbout(judge: Judge, schemas: readonly Node[], reading: Reading): Finding[] {
  const violations = violationsOf(judge, schemas, reading.value ?? null).flatMap((finding) => {
    const found = isAmbiguity(finding) ? undefined : readingAt(reading, finding.path ?? [])
    return found ? { ...finding, place: found.place, ...found.insteadOf } : []
  })
  return [...violations, ...reading.findings]
}

function readingAt(reading: Reading, [step, ...rest]: JsonPath): Pick<Reading, 'place' | 'insteadOf'> | undefined {
  if (reading.isSettled) return undefined
  if (step === undefined) return reading
  const member = reading.members?.get(step)
  return member ? readingAt(member, rest) : { place: [reading.place, step, ...rest].join('/') }
}
