import { resolve } from 'node:path'
import { EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import { applyChange } from '../../core/fs/apply.ts'
import { displayPath, isInside } from '../../core/fs/files.ts'
import { clip, plural } from '../../core/text/words.ts'
import { type Decision, isAcceptable } from '../../coverage/promote/decision.ts'
import { failingDespite, type Promotion, promote } from '../../coverage/promote/promote.ts'
import { noTraffic } from '../../coverage/survey.ts'
import { defineCommand } from '../command.ts'
import { openProject } from '../flags/project.ts'
import { replayOptionsFrom } from '../flags/replaying.ts'
import { SURVEY_FLAGS, surveysFrom } from '../flags/surveying.ts'
import { palettes, print, printJson, problemsToJson, secrets } from '../output/output.ts'
import { withProgress } from '../output/progress-line.ts'

const ACTIONS: Record<Decision['outcome'], string> = {
  obsolete: 'remove the case',
  stale: 'replace the case',
  widen: 'widen the schema',
  accepted: 'change the contract',
  regression: 'keep failing',
}

export const command = defineCommand({
  usage: '[service...] --against <url|environment> [options]',
  flags: {
    against: { value: 'url|environment', help: 'The service that the generated cases fail against' },
    write: { help: 'Carry out the plan' },
    accept: { value: 'case|folder', help: 'Take what the service now answers to these cases as meant' },
    ...SURVEY_FLAGS,
  },
  examples: [
    'bothways promote --against staging',
    'bothways promote shop --against http://localhost:3000 --write',
    'bothways promote --against staging --write --accept contracts/shop/cases/generated/get-books',
  ],
  async run(args) {
    if ((args.text('against') ?? 'mock') === 'mock')
      throw usageError('say where the real service is', 'give --against a URL or an environment')
    const project = await openProject(args)
    const surveys = (await surveysFrom(args, project)).filter(({ hasTraffic }) => hasTraffic)
    if (surveys.length === 0) throw noTraffic()
    const options = { ...replayOptionsFrom(args), accepted: args.list('accept') }
    const plans: Promotion[] = []
    await withProgress(async (onProgress) => {
      for (const survey of surveys) plans.push(await promote(project, survey, { ...options, onProgress }))
    })
    const cases = plans.flatMap((plan) => plan.cases)
    checkCases(cases, options.accepted)
    const edits = args.has('write') ? plans.flatMap((plan) => plan.edits()) : []
    await applyChange(project.root, edits)
    const changed = edits.map(({ file }) => displayPath(file))
    const decisions: Decision[] = []
    for (const plan of plans) {
      const left = args.has('write') ? await failingDespite(project, plan, options) : []
      decisions.push(...plan.decisions.map((planned) => left.find(({ file }) => file === planned.file) ?? planned))
    }
    const regressions = decisions.filter(({ outcome }) => outcome === 'regression').length
    const stillFailing = args.has('write') ? regressions : decisions.length
    if (args.has('json')) {
      const listed = decisions.map(({ problems, evidence, ...rest }) => ({
        ...rest,
        evidence: secrets.redact(evidence),
        problems: problemsToJson(problems),
      }))
      printJson({ success: stillFailing === 0, cases: cases.length, decisions: listed, changed })
    } else {
      const invitation = decisions.length > regressions ? ' --write carries out the plan.' : ''
      const next = args.has('write') ? ` ${plural(changed.length, 'file')} changed.` : invitation
      print(
        [
          ...decisions.map(describe),
          `${decisions.length} of ${plural(cases.length, 'generated case')} failed: ${plural(regressions, 'regression')}.${next}`,
        ].join('\n\n'),
      )
    }
    return stillFailing > 0 ? EXIT.failed : EXIT.passed
  },
})

function checkCases(cases: readonly string[], accepted: readonly string[]): void {
  if (cases.length === 0)
    throw usageError('no case that was generated from traffic could be run', 'write some with "bothways generate"')
  const unknown = accepted.find((path) => !cases.some((file) => isInside(resolve(path), resolve(file))))
  if (unknown !== undefined)
    throw usageError(
      `there is no generated case at ${unknown}`,
      'give --accept a file that promote lists, or its folder. A case that has been edited is yours to change',
    )
}

function describe({ file, outcome, problems: [problem], evidence, advice }: Decision): string {
  const { red, yellow, dim } = palettes.out
  const show = (text: string): string => clip(printable(secrets.redact(text)), 300)
  const values = problem?.expected ? ` (expected ${problem.expected}, got ${problem.actual})` : ''
  return [
    `${(outcome === 'regression' ? red : yellow)(`${outcome}: ${ACTIONS[outcome]}`)}  ${file}`,
    `  ${dim('failure: ')} ${show(`${problem?.message}${values}`)}`,
    `  ${dim('evidence:')} ${show(evidence)}`,
    ...(advice
      ? [`  ${dim('to settle:')} ${advice}${isAcceptable({ advice }) ? ` with --write --accept ${file}` : ''}`]
      : []),
  ].join('\n')
}
