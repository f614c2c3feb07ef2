import { writtenCoverage } from '../../coverage/coverage.ts'
import { noTraffic, surveyServices } from '../../coverage/survey.ts'
import type { Project } from '../../project/project.ts'
import type { CaseResult, RunRequest } from './records.ts'

/** A result for each operation in traffic. It fails if traffic has something that no case sends. */
export async function discover(project: Project, { service }: RunRequest): Promise<CaseResult[]> {
  const surveys = (await surveyServices(project, service ? [service] : [])).filter(({ hasTraffic }) => hasTraffic)
  if (surveys.length === 0) throw noTraffic()
  return writtenCoverage(surveys).operations.map(({ service: owner, name, hasCase, missing }) => {
    const message = hasCase ? 'traffic has values that no case sends' : 'traffic has this operation, and no case does'
    const problem = {
      code: 'not-covered',
      severity: 'error',
      message,
      details: missing.slice(0, 40),
      hint: '"bothways generate" writes cases for these',
    } as const
    const status = hasCase && missing.length === 0 ? 'passed' : 'failed'
    return {
      name: `${owner}: ${name}`,
      service: owner,
      status,
      durationMs: 0,
      entries: [{ name, status, problems: status === 'passed' ? [] : [problem] }],
    }
  })
}
