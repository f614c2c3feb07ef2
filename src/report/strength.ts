import { groupBy } from '../core/collections.ts'
import { type Palette, printable } from '../core/diagnostics/terminal.ts'
import { clip, either, plural } from '../core/text/words.ts'
import { percent } from './coverage.ts'

export type FaultKind = 'dropped' | 'retyped' | 'blanked' | 'emptied' | 'other-item' | 'other-status' | 'error'

/** One fault, in however many answers it is planted. */
export interface FaultName {
  service: string
  operation: string
  /** The status of the answer, if that is an error. */
  answer?: string
  place: string
  kind: FaultKind
}

/** An assert that was seen to catch a fault, and to pass without it. */
export interface Advice {
  assert: string
  /** Absent for a case that was made up for the run, and is in no file. */
  file?: string
  /** Where the new lines go. What stands there moves down. */
  line?: number
  /** Lines that the entry lacks, and that must stand above the assert. */
  heading: string[]
}

export interface Trial extends FaultName, Partial<Advice> {
  outcome: 'noticed' | 'unnoticed' | 'untried' | 'ordinary'
  /** Why it could not be tried. */
  reason?: string
}

/** A case that can notice nothing. */
export interface IdleCase {
  file: string
  reason: string
}

export interface OperationStrength {
  service: string
  name: string
  total: number
  noticed: number
}

export interface Strength {
  /** Noticed faults, of all but the ordinary ones. It is 0 if there are none. */
  strength: number
  faults: {
    total: number
    noticed: number
    operations: OperationStrength[]
    unnoticed: Trial[]
    untried: Trial[]
    ordinary: Trial[]
    idleCases: IdleCase[]
  }
}

export function summedStrength(trials: readonly Trial[], idleCases: IdleCase[]): Strength {
  const having = (outcome: Trial['outcome'], some = trials): Trial[] => some.filter((each) => each.outcome === outcome)
  const counted = trials.filter(({ outcome }) => outcome !== 'ordinary')
  const byOperation = groupBy(counted, ({ service, operation }) => `${service} ${operation}`)
  const operations = Array.from(byOperation.values(), (own) => {
    const { service, operation } = own[0] as Trial
    return { service, name: operation, total: own.length, noticed: having('noticed', own).length }
  })
  const total = counted.length
  const noticed = having('noticed').length
  const lists = { unnoticed: having('unnoticed'), untried: having('untried'), ordinary: having('ordinary') }
  return { strength: total > 0 ? noticed / total : 0, faults: { total, noticed, operations, ...lists, idleCases } }
}

/** An assert or a reason may quote a value. */
export const redactedStrength = (result: Strength, redact: (text: string) => string): Strength =>
  JSON.parse(JSON.stringify(result), (key, value) => (/^(assert|reason|place)$/.test(key) ? redact(value) : value))

const WORDS: Record<FaultKind, string> = {
  dropped: 'dropped',
  retyped: 'retyped',
  blanked: 'blanked',
  emptied: 'emptied',
  'other-item': 'of another item',
  'other-status': 'changed',
  error: 'reports an error',
}

export const describeFault = (fault: FaultName): string => describeFaults([fault])

/** Faults at one place name it once. */
export function describeFaults(faults: readonly FaultName[]): string {
  const atPlace = ([place, own]: [string, FaultName[]]): string =>
    `${place} ${either(own.map(({ kind }) => WORDS[kind]))}`
  const byAnswer = groupBy(faults, ({ answer }) => (answer ? `in a ${answer}: ` : ''))
  const texts = Array.from(byAnswer, ([lead, own]) => {
    const byPlace = groupBy(own, ({ place }) => place)
    return lead + Array.from(byPlace, atPlace).join('; ')
  })
  return texts.join('; ')
}

export function operationTitle({ faults }: Strength, service: string, name: string): string {
  return faults.operations.some((other) => other.service !== service) ? `${service}: ${name}` : name
}

export const isOf = ({ service, name }: OperationStrength, fault: FaultName): boolean =>
  fault.service === service && fault.operation === name

/** Lines to paste at one place of a case. Each assert has the faults that it catches. */
export interface Patch extends Omit<Advice, 'assert'> {
  asserts: { assert: string; faults: Trial[] }[]
}

export function patchesFor(faults: readonly Trial[]): Patch[] {
  const advised = faults.filter((fault): fault is Trial & Advice => fault.assert !== undefined)
  return Array.from(groupBy(advised, ({ file, line }) => `${file}:${line}`).values(), (here) => {
    const { file, line, heading } = here[0] as Advice
    const byAssert = groupBy(here, ({ assert }) => assert)
    return { file, line, heading, asserts: Array.from(byAssert, ([assert, caught]) => ({ assert, faults: caught })) }
  })
}

export const placeOfPatch = ({ file, line }: Patch): string => (file ? `${file}:${line}` : 'a new case')

export const NO_ASSERT = 'no assert was found that catches it and always passes without it'

function gapsOf(operation: OperationStrength, { faults }: Strength, { cyan, dim, yellow }: Palette): string[] {
  const unnoticed = faults.unnoticed.filter((fault) => isOf(operation, fault))
  const untried = faults.untried.filter((fault) => isOf(operation, fault))
  const listed = (some: readonly Trial[]): string => printable(describeFaults(some))
  const patches = patchesFor(unnoticed).flatMap((patch) => [
    `  ${cyan(printable(placeOfPatch(patch)))}`,
    ...patch.heading.map((text) => `    ${text}`),
    ...patch.asserts.map(({ assert, faults: caught }) => `    ${printable(assert)}  ${dim(`# ${listed(caught)}`)}`),
  ])
  const unadvised = unnoticed.filter(({ assert }) => !assert).map((fault) => `  ${listed([fault])}: ${dim(NO_ASSERT)}`)
  const reasons = Array.from(
    groupBy(untried, ({ reason }) => reason),
    ([reason, some]) => yellow(`  ${plural(some.length, 'fault')} not tried (${reason}): ${clip(listed(some), 100)}`),
  )
  return [...patches, ...unadvised, ...reasons]
}

/** The faults that no case notices, as lines to paste, and then the figures. */
export function strengthTable(result: Strength, palette: Palette): string {
  const { bold, dim, green, yellow } = palette
  const { total, noticed, operations, unnoticed, untried, ordinary, idleCases } = result.faults
  const titles = operations.map(({ service, name }) => clip(printable(operationTitle(result, service, name)), 70))
  const width = Math.max('Operation'.length, ...titles.map(({ length }) => length))
  const row = (title: string, count: string): string => title.padEnd(width) + count.padStart(10)
  const rows = operations.flatMap((operation, index) => {
    const tint = operation.noticed === operation.total ? green : yellow
    const share = tint(percent(operation.noticed / operation.total).padStart(10))
    const counts = row(titles[index] ?? '', `${operation.noticed}/${operation.total}`)
    return [counts + share, ...gapsOf(operation, result, palette)]
  })
  const counts = [
    `${noticed} of ${plural(total, 'fault')} noticed`,
    ...(untried.length > 0 ? [`${untried.length} not tried`] : []),
  ]
  const excused = ordinary.map((fault) => dim(`  ${printable(`${fault.operation}: ${describeFault(fault)}`)}`))
  return [
    ...(total > 0 ? [bold(row('Operation', 'Noticed') + 'Strength'.padStart(10)), ...rows, ''] : []),
    ...(excused.length > 0 ? ['Not counted, as traffic shows such answers to the same request:', ...excused, ''] : []),
    ...idleCases.map(({ file, reason }) => yellow(printable(`${file} notices nothing, as ${reason}`))),
    `${bold(`Strength: ${percent(result.strength)}`)} (${total > 0 ? counts.join('; ') : 'no answer to plant a fault in'})`,
    ...(unnoticed.some(({ assert }) => assert)
      ? ['To catch the rest, paste each group of lines where it says, from the end of a file up.']
      : []),
  ].join('\n')
}
