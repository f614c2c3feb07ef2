import { EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import { applyChange } from '../../core/fs/apply.ts'
import { displayPath } from '../../core/fs/files.ts'
import { clip, plural } from '../../core/text/words.ts'
import { type Decision, type Promotion, promote } from '../../coverage/promote/promote.ts'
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
  regression: 'keep failing',
}

export const command = defineCommand({
  usage: '[service...] --against <url|environment> [options]',
  flags: {
    against: { value: 'url|environment', help: 'The service that the generated cases fail against' },
    write: { help: 'Carry out the plan' },
    ...SURVEY_FLAGS,
  },
  examples: ['bothways promote --against staging', 'bothways promote shop --against http://localhost:3000 --write'],
  async run(args) {
    if ((args.text('against') ?? 'mock') === 'mock')
      throw usageError('say where the real service is', 'give --against a URL or an environment')
    const project = await openProject(args)
    const surveys = (await surveysFrom(args, project)).filter(({ hasTraffic }) => hasTraffic)
    if (surveys.length === 0) throw noTraffic()
    const plans: Promotion[] = []
    await withProgress(async (onProgress) => {
      for (const survey of surveys)
        plans.push(await promote(project, survey, { ...replayOptionsFrom(args), onProgress }))
    })
    const cases = plans.reduce((sum, plan) => sum + plan.cases, 0)
    if (cases === 0)
      throw usageError('no case that was generated from traffic could be run', 'write some with "bothways generate"')
    const decisions = plans.flatMap((plan) => plan.decisions)
    const edits = args.has('write') ? plans.flatMap((plan) => plan.edits()) : []
    await applyChange(project.root, edits)
    const changed = edits.map(({ file }) => displayPath(file))
    const regressions = decisions.filter(({ outcome }) => outcome === 'regression').length
    const stillFailing = args.has('write') ? regressions : decisions.length
    if (args.has('json')) {
      const listed = decisions.map(({ problems, evidence, ...rest }) => ({
        ...rest,
        evidence: secrets.redact(evidence),
        problems: problemsToJson(problems),
      }))
      printJson({ success: stillFailing === 0, cases, decisions: listed, changed })
    } else {
      const invitation = decisions.length > regressions ? ' --write carries out the plan.' : ''
      const next = args.has('write') ? ` ${plural(changed.length, 'file')} changed.` : invitation
      print(
        [
          ...decisions.map(describe),
          `${decisions.length} of ${plural(cases, 'generated case')} failed: ${plural(regressions, 'regression')}.${next}`,
        ].join('\n\n'),
      )
    }
    return stillFailing > 0 ? EXIT.failed : EXIT.passed
  },
})

function describe({ file, outcome, problems: [problem], evidence }: Decision): string {
  const { red, yellow, dim } = palettes.out
  const show = (text: string): string => clip(printable(secrets.redact(text)), 300)
  const values = problem?.expected ? ` (expected ${problem.expected}, got ${problem.actual})` : ''
  return [
    `${(outcome === 'regression' ? red : yellow)(`${outcome}: ${ACTIONS[outcome]}`)}  ${file}`,
    `  ${dim('failure: ')} ${show(`${problem?.message}${values}`)}`,
    `  ${dim('evidence:')} ${show(evidence)}`,
  ].join('\n')
}
