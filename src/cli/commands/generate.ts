import { EXIT, isError, usageError } from '../../core/diagnostics/diagnostic.ts'
import { applyChange } from '../../core/fs/apply.ts'
import { displayPath } from '../../core/fs/files.ts'
import { plural } from '../../core/text/words.ts'
import { type Generated, generate } from '../../coverage/generate/generate.ts'
import { noTraffic } from '../../coverage/survey.ts'
import { defineCommand } from '../command.ts'
import { openProject } from '../flags/project.ts'
import { replayOptionsFrom } from '../flags/replaying.ts'
import { SURVEY_FLAGS, surveysFrom } from '../flags/surveying.ts'
import { logProblems, print, printJson, problemsToJson } from '../output/output.ts'
import { withProgress } from '../output/progress-line.ts'

export const command = defineCommand({
  usage: '[service...] [options]',
  flags: {
    against: { value: 'url|environment', help: 'Fetch an answer for each sample that has none' },
    writes: { help: 'Write cases for operations that write, too' },
    'from-schema': { help: 'Make up cases for operations without traffic, though others have some' },
    negative: { help: 'Write invalid requests from the schema, which expect a 4xx' },
    ...SURVEY_FLAGS,
  },
  examples: [
    'bothways generate',
    'bothways generate shop --against staging',
    'bothways generate pets --negative --writes',
  ],
  async run(args) {
    if (args.text('against') === 'mock')
      throw usageError('answers are fetched from a real service', 'give --against a URL or an environment')
    const project = await openProject(args)
    const surveys = (await surveysFrom(args, project)).filter(({ subjects }) => subjects.size > 0)
    if (surveys.length === 0) throw noTraffic('; or put a schema with operations in contracts/<service>/')
    const results: Generated[] = []
    await withProgress(async (onProgress) => {
      const fetching = args.has('against') ? { ...replayOptionsFrom(args), onProgress } : undefined
      const options = {
        writes: args.has('writes'),
        negative: args.has('negative'),
        fromSchema: args.has('from-schema'),
        fetching,
        onProgress,
      }
      for (const survey of surveys) results.push(await generate(project, survey, options))
    })
    await applyChange(
      project.root,
      results.flatMap(({ edits }) => edits),
    )
    const success = !results.some(({ problems }) => problems.some(isError))
    if (args.has('json'))
      printJson({
        success,
        contracts: results.map(({ service, cases, edits, problems, notices }) => ({
          service,
          changed: edits.map(({ file }) => displayPath(file)),
          cases: cases.map(displayPath),
          problems: problemsToJson(problems),
          notices: problemsToJson(notices),
        })),
      })
    for (const { service, cases, problems, notices } of results) {
      logProblems([...problems, ...notices])
      const folder = `${displayPath(project.contractFolder(service))}/cases/generated/`
      if (!args.has('json'))
        print(
          `${service}: ${cases.length > 0 ? `wrote ${plural(cases.length, 'case')} in ${folder}` : 'no case to add.'}`,
        )
    }
    return success ? EXIT.passed : EXIT.failed
  },
})
