import { join } from 'node:path'
import { EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { writeFile } from '../../core/fs/files.ts'
import { measureCoverage, writtenCoverage } from '../../coverage/coverage.ts'
import { noTraffic } from '../../coverage/survey.ts'
import { coverageTable, discoveryList, percent } from '../../report/coverage.ts'
import { coveragePage } from '../../report/html/coverage.ts'
import { defineCommand } from '../command.ts'
import { openProject } from '../flags/project.ts'
import { replayOptionsFrom } from '../flags/replaying.ts'
import { SURVEY_FLAGS, surveysFrom } from '../flags/surveying.ts'
import { logProblems, palettes, print, printJson } from '../output/output.ts'
import { withProgress } from '../output/progress-line.ts'

export const command = defineCommand({
  usage: '[service...] [options]',
  flags: {
    against: { value: 'mock|url|environment', help: 'What answers the cases (default: mock)' },
    min: { value: 'share', help: 'Fail if operations or targets are covered less than this: 90% or 0.9' },
    new: { help: 'Run nothing, and list what traffic has and no case sends' },
    'schema-only': { help: "Without traffic, count the schema's operations" },
    'report-html': { value: 'folder', help: 'Write a report with charts' },
    ...SURVEY_FLAGS,
  },
  examples: ['bothways coverage', 'bothways coverage shop --against staging --min 90%', 'bothways coverage --new'],
  async run(args) {
    const least = shareFrom(args.text('min') ?? '0')
    const project = await openProject(args)
    const all = await surveysFrom(args, project)
    const surveys = all.filter(
      ({ hasTraffic, subjects }) => hasTraffic || (args.has('schema-only') && subjects.size > 0),
    )
    if (surveys.length === 0)
      throw noTraffic(args.has('schema-only') ? '' : "; or count the schema's operations with --schema-only")
    logProblems(
      all
        .filter((each) => !surveys.includes(each))
        .map(({ contract }) => ({
          code: 'no-traffic',
          severity: 'notice',
          message: `${contract.name} has no traffic, and is left out`,
        })),
    )
    const coverage = args.has('new')
      ? writtenCoverage(surveys)
      : await withProgress((onProgress) =>
          measureCoverage(project, surveys, { ...replayOptionsFrom(args), onProgress }),
        )
    const folder = args.text('report-html')
    if (folder !== undefined)
      writeFile(/\.html?$/.test(folder) ? folder : join(folder, 'index.html'), coveragePage(coverage))
    const { global, targets, covered, operations } = coverage
    const shortfalls = Object.entries({ operations: global, targets: targets > 0 ? covered / targets : 1 }).filter(
      ([, share]) => share < least,
    )
    const shown = args.has('new')
      ? { ...coverage, operations: operations.filter(({ hasCase, missing }) => !hasCase || missing.length > 0) }
      : coverage
    if (args.has('json')) printJson({ success: shortfalls.length === 0, ...shown })
    else print((args.has('new') ? discoveryList : coverageTable)(shown, palettes.out))
    logProblems(
      shortfalls.map(([what, share]) => ({
        code: 'low-coverage',
        message: `${percent(share)} of ${what} are covered, which is less than ${percent(least)}`,
      })),
    )
    return shortfalls.length > 0 ? EXIT.failed : EXIT.passed
  },
})

/** A number over 1 can only be a percentage. */
function shareFrom(text: string): number {
  const [, digits, sign] = /^(\d*\.?\d+)(%?)$/.exec(text) ?? []
  const share = Number(digits) / (sign || Number(digits) > 1 ? 100 : 1)
  if (share <= 1) return share
  throw usageError(`--min must be a share such as 90% or 0.9, not "${text}"`)
}
