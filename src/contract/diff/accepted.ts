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
  const { version, accepted } = Field.parse(readSource(file)).members(['version', 'accepted'])
  checkFormatVersion(version)
  return (accepted?.items() ?? []).map((item) => {
    const keys = item.members(['id', 'subject', 'message', 'side', 'service', 'reason'])
    const needed = (key: 'id' | 'subject' | 'reason', hint: string): Field => {
      const field = keys[key]
      if (!field || field.value === null || !field.text().trim())
        throw item.error(`an accepted change needs "${key}"`, hint)
      return field
    }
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

/** `service` is empty when two files are compared. */
export function covers(acceptance: Acceptance, change: Change, service: string): boolean {
  const isOnSide = ({ side }: Change['reaches'][number]): boolean =>
    side !== undefined && (side === 'request') === (acceptance.side === 'request')
  return (
    change.breaks &&
    acceptance.id === change.id &&
    [ANY_SUBJECT, change.subject].includes(acceptance.subject) &&
    (acceptance.message ?? change.message) === change.message &&
    (!service || (acceptance.service ?? service) === service) &&
    (!acceptance.side || change.reaches.every(isOnSide))
  )
}

export const unusedWarning = ({ id, subject, span }: Acceptance): Diagnostic => ({
  code: 'unused-acceptance',
  severity: 'warning',
  message: `no ${id} of ${subject === ANY_SUBJECT ? 'any subject' : subject} matches this acceptance`,
  span,
  hint: 'remove it once the change is released, or it will let the next such change through',
})
