import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { lazy } from '../../core/lazy.ts'
import { readHurlFile } from '../../hurl/parse.ts'
import { type Acceptance, covers } from './accepted.ts'
import { BrokenCases } from './broken-cases.ts'
import type { Change } from './change.ts'
import { diffOpenApi } from './openapi.ts'
import { diffProtos } from './proto.ts'
import type { Schemas } from './versions.ts'

export interface ContractChange extends Change {
  /** Empty where only one contract is compared. */
  service: string
  /** The entries that it breaks, as `file:line`. */
  cases: string[]
  /** Those that match it. */
  acceptances: Acceptance[]
}

/** Compares each contract with its namesake, or two schemas whatever they are called. */
export function diffContracts(before: Schemas[], after: Schemas[], acceptances: Acceptance[]): ContractChange[] {
  const [onlyOld, onlyNew] = [before, after].map((all) => (all.length === 1 ? all[0] : undefined))
  // In two projects, another name is another service.
  const isReplaced = onlyOld?.isInProject && onlyNew?.isInProject && onlyOld.name !== onlyNew.name
  const isOneOnOne = onlyOld && onlyNew && !isReplaced
  const names = [...new Set([...before, ...after].map(({ name }) => name))]
  const named = (name: string) => [before, after].map((all) => all.find((each) => each.name === name))
  const pairs = isOneOnOne ? [[onlyOld, onlyNew]] : names.map(named)
  return pairs.flatMap(([old, current]) => {
    const name = (current ?? old)?.name ?? ''
    const owner = old?.caseFiles.length || !current ? old : current
    const cases = lazy(() => {
      const files = owner?.caseFiles.flatMap((file) => attempt(() => readHurlFile(file)) ?? []) ?? []
      return new BrokenCases(files, owner?.name ?? '', old?.openapi, current?.openapi)
    })
    return changesBetween(old, current).map((change) => ({
      ...change,
      service: isOneOnOne ? '' : name,
      cases: change.breaks ? cases().brokenBy(change) : [],
      acceptances: acceptances.filter((each) => covers(each, change, name)),
    }))
  })
}

function changesBetween(old: Schemas | undefined, current: Schemas | undefined): Change[] {
  const compare = <Schema>(
    what: string,
    from: Schema | undefined,
    to: Schema | undefined,
    diff: (from: Schema, to: Schema) => Change[],
  ): Change[] => {
    if (from && to) return diff(from, to)
    const subject = (old ?? current)?.name || what
    if (from) return [{ id: 'schema-removed', breaks: true, subject, message: `the ${what} was removed`, reaches: [] }]
    return to ? [{ id: 'schema-added', breaks: false, subject, message: `the ${what} was added`, reaches: [] }] : []
  }
  return [
    ...compare('OpenAPI document', old?.openapi, current?.openapi, diffOpenApi),
    ...compare('protobuf schema', old?.protos, current?.protos, diffProtos),
  ]
}
