import { join } from 'node:path'
import { type Diagnostic, EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { writeFile } from '../../core/fs/files.ts'
import { coverageAfter, measureCoverage, writtenCoverage } from '../../coverage/coverage.ts'
import { noTraffic, type Survey } from '../../coverage/survey.ts'
import type { Project } from '../../project/project.ts'
import { type Coverage, coverageTable, discoveryList, percent } from '../../report/coverage.ts'
import { coveragePage } from '../../report/html/coverage.ts'
import { redactedStrength, type Strength, strengthTable } from '../../report/strength.ts'
import { type Arguments, defineCommand, type Flags } from '../command.ts'
import { openProject } from '../flags/project.ts'
import { replayOptionsFrom } from '../flags/replaying.ts'
import { SURVEY_FLAGS, surveysFrom } from '../flags/surveying.ts'
import { logProblems, palettes, print, printJson, secrets } from '../output/output.ts'
import { withProgress } from '../output/progress-line.ts'

const FLAGS = {
  against: { value: 'mock|url|environment', help: 'What answers the cases (default: mock)' },
  min: { value: 'share', help: 'Fail if operations or targets are covered less than this: 90% or 0.9' },
  new: { help: 'Run nothing, and list what traffic has and no case sends' },
  'schema-only': { help: "Without traffic, count the schema's operations" },
  strength: { help: "Plant faults in the mock's answers, and list those that no case notices" },
  'min-strength': { value: 'share', help: 'The same, and fail if fewer than this are noticed: 95% or 0.95' },
  'report-html': { value: 'folder', help: 'Write a report with charts' },
  ...SURVEY_FLAGS,
} satisfies Flags

type CoverageArguments = Arguments<keyof typeof FLAGS>

/** Strength needs no traffic, and without that there is no coverage to go with it. */
interface Figures {
  coverage?: Coverage
  strength?: Strength
}

export const command = defineCommand({
  usage: '[service...] [options]',
  flags: FLAGS,
  examples: [
    'bothways coverage',
    'bothways coverage shop --against staging --min 90%',
    'bothways coverage --new',
    'bothways coverage --strength --min-strength 95%',
  ],
  async run(args) {
    const least = shareFrom(args, 'min')
    const leastStrength = shareFrom(args, 'min-strength')
    const { coverage, strength } = await measure(args, await openProject(args))
    const folder = args.text('report-html')
    if (folder !== undefined)
      writeFile(/\.html?$/.test(folder) ? folder : join(folder, 'index.html'), coveragePage(coverage, strength))
    const shortfalls = [...lowCoverage(coverage, least), ...lowStrength(strength, leastStrength)]
    const shown = coverage && args.has('new') ? withGapsOnly(coverage) : coverage
    const tables = [
      shown && (args.has('new') ? discoveryList : coverageTable)(shown, palettes.out),
      strength && strengthTable(strength, palettes.out),
    ]
    if (args.has('json')) printJson({ success: shortfalls.length === 0, ...shown, ...strength })
    else print(tables.filter(Boolean).join('\n\n'))
    logProblems(shortfalls)
    return shortfalls.length > 0 ? EXIT.failed : EXIT.passed
  },
})

async function measure(args: CoverageArguments, project: Project): Promise<Figures> {
  const wantsStrength = args.has('strength') || args.has('min-strength')
  if (wantsStrength) checkStrengthFlags(args)
  const all = await surveysFrom(args, project)
  const surveys = coverable(all, args, !wantsStrength || args.has('min'))
  if (args.has('new')) return { coverage: writtenCoverage(surveys) }
  return withProgress(async (onProgress) => {
    const options = { ...replayOptionsFrom(args), onProgress }
    if (!wantsStrength) return { coverage: await measureCoverage(project, surveys, options) }
    const { measureStrength } = await import('../../coverage/strength/strength.ts')
    const { strength, outcomes } = await measureStrength(project, all, options)
    const coverage = surveys.length > 0 ? coverageAfter(surveys, outcomes) : undefined
    return { coverage, strength: redactedStrength(strength, secrets.redact) }
  })
}

function checkStrengthFlags(args: CoverageArguments): void {
  if (args.has('new')) throw usageError('--strength runs the cases, and --new runs nothing', 'give one of the two')
  if ((args.text('against') ?? 'mock') !== 'mock')
    throw usageError("--strength plants its faults in the mock's answers", 'leave out --against')
}

/** The services whose coverage can be told. */
function coverable(all: readonly Survey[], args: CoverageArguments, isNeeded: boolean): Survey[] {
  const surveys = all.filter(({ hasTraffic, subjects }) => hasTraffic || (args.has('schema-only') && subjects.size > 0))
  if (!isNeeded) return surveys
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
  return surveys
}

const withGapsOnly = (coverage: Coverage): Coverage => ({
  ...coverage,
  operations: coverage.operations.filter(({ hasCase, missing }) => !hasCase || missing.length > 0),
})

function lowCoverage(coverage: Coverage | undefined, least: number): Diagnostic[] {
  if (!coverage) return []
  const { global, targets, covered } = coverage
  return Object.entries({ operations: global, targets: targets > 0 ? covered / targets : 1 })
    .filter(([, share]) => share < least)
    .map(([what, share]) => ({
      code: 'low-coverage',
      message: `${percent(share)} of ${what} are covered, which is less than ${percent(least)}`,
    }))
}

function lowStrength(result: Strength | undefined, least: number): Diagnostic[] {
  if (!result || result.strength >= least) return []
  const message = `the cases notice ${percent(result.strength)} of the faults, which is less than ${percent(least)}`
  return [{ code: 'low-strength', message }]
}

/** A number over 1 can only be a percentage. */
function shareFrom(args: CoverageArguments, flag: 'min' | 'min-strength'): number {
  const text = args.text(flag) ?? '0'
  const [, digits, sign] = /^(\d*\.?\d+)(%?)$/.exec(text) ?? []
  const share = Number(digits) / (sign || Number(digits) > 1 ? 100 : 1)
  if (share <= 1) return share
  throw usageError(`--${flag} must be a share such as 90% or 0.9, not "${text}"`)
}
