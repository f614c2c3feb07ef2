import { loadWorkspace, type Workspace, WorkspaceLoader } from '../contract/workspace.ts'
import { type Diagnostic, diagnosticsOf, Failure, isError } from '../core/diagnostics/diagnostic.ts'
import { formatDiagnostic } from '../core/diagnostics/format.ts'
import { toPlain } from '../core/json/json.ts'
import { plural } from '../core/text/words.ts'
import { withXPath } from '../expr/xpath/engine.ts'
import { describeMismatch, describeRequest } from '../mock/matching/miss.ts'
import { explainPattern, readPattern } from '../mock/request/pattern.ts'
import type { Session } from '../mock/sessions/session.ts'
import { Project } from '../project/project.ts'
import { redactorFor } from '../secrets/credentials.ts'
import { contextFor } from '../server/added-mocks/read.ts'
import type { MockRegistry } from '../server/added-mocks/registry.ts'
import type { Engine } from '../server/engine/engine.ts'
import { entryToJson, FILTER_KEYS, filterEntries } from '../server/engine/journal/view.ts'
import { checkOptions, fieldOf } from './arguments.ts'
import type { RequestPattern } from './definitions.ts'
import type { JournalEntry, Mocks } from './types.ts'

const MOST_SHOWN = 3

export const reportOf = (problems: readonly Diagnostic[], redact?: (text: string) => string): string =>
  problems.map((problem) => formatDiagnostic(problem, { redact })).join('\n\n')

/** Test runners show only an error's message, so the whole explanation goes there. */
export async function explained<T>(work: () => Promise<T>, redact?: (text: string) => string): Promise<T> {
  try {
    return await work()
  } catch (error) {
    throw error instanceof Failure ? new Error(reportOf(error.diagnostics, redact)) : error
  }
}

/** The same for work that is done at once. */
function explainedNow<T>(work: () => T): T {
  try {
    return work()
  } catch (error) {
    throw new Error(reportOf(diagnosticsOf(error)))
  }
}

export function workspaceAt(dir: string | undefined): Promise<Workspace> | Workspace {
  if (dir !== undefined) return loadWorkspace(new WorkspaceLoader(dir))
  return {
    project: Project.bare(),
    mocks: [],
    contracts: [],
    protos: [],
    rpcMethods: new Map(),
  }
}

/** The library's view of one session. */
export function mocksOf(engine: Engine, registry: MockRegistry, session: Session): Mocks {
  return {
    addMock: (mock) => explained(async () => (await registry.add(session, fieldOf(mock)))[0] as string),
    removeMock(id) {
      if (!registry.has(session, id)) throw new Error(`no mock was added with the id ${id}`)
      session.remove([id])
    },
    requests(filter = {}) {
      explainedNow(() => checkOptions(filter, FILTER_KEYS))
      return filterEntries(session.journal.entries, filter).map((entry) => toPlain(entryToJson(entry)) as JournalEntry)
    },
    assertCalled: (pattern, options = {}) =>
      explained(() => {
        checkOptions(options, ['times'])
        return assertCalled(engine, session, pattern, options.times)
      }),
    assertNoProblems() {
      const { entries, droppedProblems } = session.journal
      const problems = entries.flatMap(({ problem, violations }) =>
        problem && problem.code !== 'contract-violation' ? [problem] : violations.filter(isError),
      )
      const forgotten =
        droppedProblems > 0 ? `\n\n${plural(droppedProblems, 'earlier problem')} had to leave the journal.` : ''
      if (problems.length + droppedProblems > 0) throw new Error((reportOf(problems) + forgotten).trim())
    },
    unusedMocks: () =>
      engine
        .mocksFor(session)
        .filter(({ id }) => !session.used.has(id))
        .map(({ name }) => name),
    reset: () => session.reset(),
  }
}

async function assertCalled(
  engine: Engine,
  session: Session,
  wanted: RequestPattern,
  times: number | undefined,
): Promise<void> {
  const context = contextFor(engine, session)
  const pattern = await withXPath(() => readPattern(fieldOf(wanted), context))
  const { entries, dropped } = session.journal
  const compared = entries
    .filter(({ outcome }) => outcome !== 'callback' && outcome !== 'preflight')
    .filter(({ request }) => (request.method === 'MESSAGE') === (pattern.method === 'MESSAGE'))
    .map(({ request }) => {
      // A pattern may leave out a service's prefix, as that service's mocks do.
      const views = [request, engine.site.route(request).request].map((view) =>
        explainPattern(pattern, view, { ...context, keyring: context.vault?.keyring }),
      )
      return { request, differences: views.sort((a, b) => a.length - b.length)[0] ?? [] }
    })
  const count = compared.filter(({ differences }) => differences.length === 0).length
  if (times === undefined ? count > 0 : count === times && dropped === 0) return
  const closest = compared
    .filter(({ differences }) => differences.length > 0)
    .sort((a, b) => a.differences.length - b.differences.length)
    .slice(0, MOST_SHOWN)
  const details = [
    ...(count > (times ?? count) ? [] : closest).flatMap(({ request, differences }) => [
      `close: ${describeRequest(request)}`,
      ...differences.map((difference) => `  ${describeMismatch(difference)}`).map(redactorFor([request])),
    ]),
    ...(entries.length === 0 ? ['no request has come at all'] : []),
  ]
  throw new Failure({
    code: 'not-called',
    message: `wrong number of calls to ${pattern.rpc ? '' : `${pattern.method ?? 'ANY'} `}${pattern.pathText}`,
    expected: times === undefined ? 'at least 1' : String(times),
    actual: dropped > 0 ? `${count}, and perhaps more among the ${dropped} that have left the journal` : String(count),
    details,
    hint:
      dropped > 0
        ? 'call reset() between tests, or raise BOTHWAYS_JOURNAL_ENTRIES or limits.journalEntries'
        : undefined,
  })
}
