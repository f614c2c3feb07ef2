import { join } from 'node:path'
import { USES_FILE, type Uses } from '../../contract/uses/file.ts'
import type { Contract, Workspace } from '../../contract/workspace.ts'
import { entryOf } from '../../core/collections.ts'
import { type Diagnostic, EXIT, Failure } from '../../core/diagnostics/diagnostic.ts'
import { compareText } from '../../core/text/text.ts'
import type { Alteration } from '../../server/engine/handling.ts'
import { Catalogue, holds, innermostFirst, type ProbedField } from './catalogue.ts'
import { formatWithKept, type KeptField, readKept } from './kept.ts'
import { type Findings, Inconsistency, searchUses } from './search.ts'

/** One run of the consumer's tests, against mocks in a fresh state. */
export interface TestRun {
  /** Why it did not pass. */
  failure?: Pick<Diagnostic, 'message' | 'details'>
  /** A request that went on to a real service. */
  proxied?: string
}

export interface Prober {
  runTests(alter: Alteration): Promise<TestRun>
  onProgress(text: string): void
}

/** What the tests use of one service. */
export interface ServiceUses {
  service: string
  file: string
  /** What the file is to hold. */
  text: string
  uses: Uses
  counts: Record<keyof Findings<ProbedField>, number>
}

/** Learns which fields of their answers the tests miss. It writes nothing. */
export async function probe({ contracts, project }: Workspace, prober: Prober): Promise<ServiceUses[]> {
  const catalogue = new Catalogue()
  const kept = new Map(contracts.map((contract) => [contract, readKept(project.contractFolder(contract.name))]))
  const keptFields = [...kept].flatMap(([contract, own]) => own.map((each) => catalogue.fieldOf(contract, each)))
  const { steady, unsteady } = await fieldsWithoutChange(catalogue, prober)
  // What holds a field that is not tried cannot be left out either.
  const staying = [...keptFields, ...unsteady]
  const fields = innermostFirst(steady.filter((field) => !staying.some((each) => holds(field, each))))
  const findings = await search(fields, catalogue, prober)
  findings.used.push(...keptFields)
  findings.untried.push(...unsteady)
  const reached = new Set(steady.map(({ contract }) => contract))
  return contracts
    .filter((contract) => reached.has(contract))
    .map((contract) => ({
      ...usesOf(contract, findings, kept.get(contract) ?? []),
      file: join(project.contractFolder(contract.name), USES_FILE),
    }))
}

/** Runs the tests twice as they are. A field that came only once, such as a key that is made up, cannot be tried. */
async function fieldsWithoutChange(
  catalogue: Catalogue,
  { runTests, onProgress }: Prober,
): Promise<{ steady: ProbedField[]; unsteady: ProbedField[] }> {
  const first = new Set<ProbedField>()
  const second = new Set<ProbedField>()
  for (const met of [first, second]) {
    onProgress('with nothing left out')
    const { failure, proxied } = await runTests(catalogue.leavingOut(new Set(), met))
    if (proxied) throw passedOn(proxied)
    if (failure) throw met === first ? failing(failure) : flaky('passed once and then failed with no change', failure)
    if (met.size === 0) throw nothingToProbe(met === second)
  }
  const all = [...new Set([...first, ...second])]
  const isSteady = (field: ProbedField): boolean => first.has(field) && second.has(field)
  return { steady: all.filter(isSteady), unsteady: all.filter((field) => !isSteady(field)) }
}

async function search(fields: ProbedField[], catalogue: Catalogue, prober: Prober): Promise<Findings<ProbedField>> {
  let lastFailure: TestRun['failure']
  try {
    return await searchUses({
      fields,
      holds,
      async attempt(leftOut) {
        const met = new Set<ProbedField>()
        const { failure, proxied } = await prober.runTests(catalogue.leavingOut(leftOut, met))
        if (proxied) throw passedOn(proxied)
        lastFailure = failure ?? lastFailure
        return { passed: !failure, met }
      },
      onProgress: (decided, used) => prober.onProgress(`${decided} of ${fields.length} fields decided, ${used} used`),
    })
  } catch (error) {
    throw error instanceof Inconsistency ? flaky('both passed and failed on the same answers', lastFailure) : error
  }
}

function usesOf(
  contract: Contract,
  findings: Findings<ProbedField>,
  kept: readonly KeptField[],
): Omit<ServiceUses, 'file'> {
  const own = (fields: readonly ProbedField[]): ProbedField[] =>
    fields
      .filter((field) => field.contract === contract)
      .sort((a, b) => compareText(a.operation, b.operation) || compareText(a.name, b.name))
  const [used, unused] = [own(findings.used), own(findings.unused)]
  const uses: Uses = new Map()
  const useOf = ({ operation }: ProbedField) => entryOf(uses, operation, () => ({ used: [], unused: [] }))
  for (const field of used) useOf(field).used.push(field.name)
  const outermost: ProbedField[] = []
  // A field stands for all that it holds, and sorts before that.
  for (const field of unused) if (!outermost.some((outer) => holds(outer, field))) outermost.push(field)
  for (const field of outermost) useOf(field).unused.push(field.name)
  const sorted = new Map([...uses].sort(([a], [b]) => compareText(a, b)))
  return {
    service: contract.name,
    text: formatWithKept(sorted, kept),
    uses: sorted,
    counts: { used: used.length, unused: unused.length, untried: own(findings.untried).length },
  }
}

function failing({ message, details }: NonNullable<TestRun['failure']>): Failure {
  const hint = 'make them pass under "bothways exec" first'
  const problem = { code: 'failing-tests', message: `the tests fail with nothing left out: ${message}`, details, hint }
  return new Failure(problem, EXIT.failed)
}

function flaky(what: string, failure: TestRun['failure']): Failure {
  const details = failure && [failure.message, ...(failure.details ?? [])]
  const hint = 'a probe needs tests whose result depends only on the answers: mend or leave out those that are flaky'
  return new Failure({ code: 'flaky-tests', message: `the tests are flaky: they ${what}`, details, hint }, EXIT.failed)
}

function passedOn(request: string): Failure {
  const message = `the tests' request ${request} went on to a real service, and a probe would send it again and again`
  return new Failure({ code: 'proxied', message, hint: 'give it a mock, or leave that test out' }, EXIT.usage)
}

function nothingToProbe(isSecondRun: boolean): Failure {
  const message = `the tests got no answer with fields from a contract's mocks${isSecondRun ? ' the second time' : ''}`
  const hint = isSecondRun
    ? "turn off the test runner's cache"
    : 'point them at $BOTHWAYS_URL; only a service with a folder under contracts/ is probed'
  return new Failure({ code: 'nothing-to-probe', message, hint }, EXIT.usage)
}
