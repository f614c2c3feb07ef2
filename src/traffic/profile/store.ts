import { existsSync, readFileSync } from 'node:fs'
import { basename } from 'node:path'
import { causeOf, invalid } from '../../core/diagnostics/diagnostic.ts'
import { displayPath, listFiles } from '../../core/fs/files.ts'
import type { Project } from '../../project/project.ts'
import { Tally } from '../expectations/tally/tally.ts'
import { OperationHistory } from '../history/history.ts'
import { OperationProfile } from './operation.ts'

/** A service's profile as it is kept. */
export interface StoredProfile {
  exchanges: number
  /** The time of the newest exchange. */
  newest: number
  /** Fingerprints of the files that were read, so that none counts twice. */
  sources: string[]
  general: string[]
  operations: OperationProfile[]
}

const VERSION = 1

export const profileFileOf = (project: Project, service: string): string => project.statePath(`traffic/${service}.json`)

export const profiledServices = (project: Project): string[] =>
  listFiles(project.statePath('traffic'))
    .filter((file) => file.endsWith('.json'))
    .map((file) => basename(file, '.json'))

export function readProfile(project: Project, service: string): StoredProfile {
  const file = profileFileOf(project, service)
  if (!existsSync(file)) return { exchanges: 0, newest: 0, sources: [], general: [], operations: [] }
  try {
    const { version, operations, ...rest } = JSON.parse(readFileSync(file, 'utf8'))
    if (version !== VERSION)
      throw new Error(`it has format version ${version}, and this bothways reads version ${VERSION}`)
    const restored: OperationProfile[] = []
    for (const { name, statuses, parameters, samples, history, tally, ...counts } of operations) {
      const operation = Object.assign(new OperationProfile(name, project.config.coverage), counts, {
        statuses: new Set(statuses),
        history: OperationHistory.restore(history),
        tally: tally && new Tally(tally),
      })
      for (const [key, parameter] of parameters)
        operation.parameters.set(key, { ...parameter, values: new Map(parameter.values) })
      operation.restock(samples)
      restored.push(operation)
    }
    return { ...rest, operations: restored }
  } catch (error) {
    const message = `cannot read the traffic profile ${displayPath(file)}: ${causeOf(error).replace(/, ".*/s, '')}`
    throw invalid({ code: 'invalid-profile', message, hint: 'remove it, and import the traffic again' })
  }
}

export function profileText({ operations, ...rest }: StoredProfile): string {
  const stored = operations.map(
    ({ name, exchanges, last, isPartial, statuses, parameters, samples, history, tally }) => ({
      name,
      exchanges,
      last,
      isPartial,
      statuses,
      parameters,
      samples,
      history,
      tally,
    }),
  )
  const asList = (_: string, value: unknown): unknown =>
    value instanceof Map || value instanceof Set ? [...value] : value
  return JSON.stringify({ version: VERSION, ...rest, operations: stored }, asList)
}
