import { existsSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { readSource } from '../../core/fs/files.ts'
import { checkFormatVersion, Field } from '../../core/source/field.ts'
import type { Span } from '../../core/source/source.ts'
import { closest } from '../../core/text/words.ts'
import { CHANGE_IDS, type Change, type ChangeId } from './change.ts'

export const ACCEPTED_FILE = 'accepted-changes.yaml'

const ANY_SUBJECT = '*'

/** A team's word that a change which breaks, or may, is meant. */
export interface Acceptance {
  id: ChangeId
  subject: string
  message?: string
  side?: 'request' | 'response'
  service?: string
  reason: string
  span: Span
}

/** The acceptances in the folders of the new version's contracts, in the folder that holds them, and in a given file. */
export function acceptancesFor(
  contracts: { name: string; folder: string }[],
  contractsFolder: string | undefined,
  given: string | undefined,
): Acceptance[] {
  const read = new Set<string>()
  const readOnce = (file: string, service?: string): Acceptance[] => {
    if (read.has(resolve(file))) return []
    read.add(resolve(file))
    return readAcceptances(file, service)
  }
  const inFolder = (folder: string, service?: string): Acceptance[] =>
    existsSync(join(folder, ACCEPTED_FILE)) ? readOnce(join(folder, ACCEPTED_FILE), service) : []
  // When one contract is compared, what is said there of the others is neither used nor out of date.
  const above = ({ folder }: { folder: string }): Acceptance[] =>
    basename(dirname(folder)) === 'contracts'
      ? inFolder(dirname(folder)).filter(({ service }) => !service || service === basename(folder))
      : []
  return [
    ...contracts.flatMap(({ folder, name }) => inFolder(folder, name || undefined)),
    ...(contractsFolder ? inFolder(contractsFolder) : contracts.flatMap(above)),
    ...(given === undefined ? [] : readOnce(given)),
  ]
}

/** The file of a contract speaks only of that one, which is `service`. */
function readAcceptances(file: string, service?: string): Acceptance[] {
  const { version, accepted } = Field.parse(readSource(file)).members(['$schema', 'version', 'accepted'])
  checkFormatVersion(version)
  // A copy of a contract elsewhere may be called anything, such as "new".
  const isNamedByFolder = service !== undefined && basename(resolve(file, '../..')) === 'contracts'
  return (accepted?.items() ?? []).map((item) => {
    const keys = item.members(['id', 'subject', 'message', 'side', 'service', 'reason'])
    const needed = (key: 'id' | 'subject' | 'reason', hint: string): Field => {
      const field = keys[key]
      if (!field || field.value === null || !field.text().trim())
        throw item.error(`an accepted change needs "${key}"`, hint)
      return field
    }
    if (isNamedByFolder && keys.service && keys.service.text() !== service)
      throw keys.service.error(
        `this file speaks only of ${service}`,
        `move the entry to contracts/${ACCEPTED_FILE}, or leave out "service"`,
      )
    return {
      id: idIn(needed('id', 'diff shows it in brackets after the change')),
      subject: needed('subject', `name the operation or schema as diff does, or "${ANY_SUBJECT}" for all`).text(),
      message: keys.message?.text(),
      side: keys.side?.choice(['request', 'response']),
      service: service ?? keys.service?.text(),
      reason: needed('reason', 'say why clients will not suffer from it').text().trim(),
      span: item.span,
    }
  })
}

function idIn(field: Field): ChangeId {
  const id = CHANGE_IDS.find((each) => each === field.text())
  if (id) return id
  const near = closest(field.text(), CHANGE_IDS)
  throw field.error(
    `there is no kind of change "${field.text()}"`,
    near ? `did you mean "${near}"?` : 'use the id that diff shows in brackets',
  )
}

/** Words that were pasted from a web page have no-break spaces, and a block of YAML ends in a line break. */
function readsAlike(written: string, shown: string): boolean {
  const plain = (text: string): string => text.replaceAll('\u00a0', ' ').trim()
  return plain(written) === plain(shown)
}

/** `service` is empty when two files are compared. */
export function covers(acceptance: Acceptance, change: Change, service: string): boolean {
  const isOnSide = ({ side }: Change['reaches'][number]): boolean =>
    side !== undefined && (side === 'request') === (acceptance.side === 'request')
  return (
    change.breaks &&
    acceptance.id === change.id &&
    (acceptance.subject === ANY_SUBJECT || readsAlike(acceptance.subject, change.subject)) &&
    (acceptance.message === undefined || readsAlike(acceptance.message, change.message)) &&
    (!service || (acceptance.service ?? service) === service) &&
    (!acceptance.side || change.reaches.every(isOnSide))
  )
}

/** `failing` are the changes that nothing accepts, one of which may have been meant. */
export function unusedWarning(acceptance: Acceptance, failing: (Change & { service: string })[]): Diagnostic {
  const { id, subject, span } = acceptance
  return {
    code: 'unused-acceptance',
    severity: 'warning',
    message: `no ${id} of ${subject === ANY_SUBJECT ? 'any subject' : subject} matches this acceptance`,
    span,
    hint:
      correctionOf(acceptance, failing) ??
      'remove it once the change is released, or it will let the next such change through',
  }
}

/** The one key that keeps an acceptance from covering a change. */
function correctionOf(acceptance: Acceptance, failing: (Change & { service: string })[]): string | undefined {
  for (const key of ['message', 'subject', 'id', 'service'] as const) {
    const meant = failing.filter((change) => covers({ ...acceptance, [key]: change[key] }, change, change.service))
    const values = meant.map((change) => change[key])
    const value = closest(acceptance[key] ?? '', values) ?? values[0]
    if (value) return `if it is meant for a change that still fails, that one has ${key}: ${JSON.stringify(value)}`
  }
  const isOnOtherSide = failing.some((change) => covers({ ...acceptance, side: undefined }, change, change.service))
  return isOnOtherSide ? 'a change that still fails differs only in its "side"' : undefined
}
