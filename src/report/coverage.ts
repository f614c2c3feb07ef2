import { type Palette, printable } from '../core/diagnostics/terminal.ts'
import { clip, plural } from '../core/text/words.ts'

export interface ParameterFacts {
  name: string
  count: number
  types: string[]
  range?: [min: number, max: number]
  /** Absent if there were too many to keep. */
  distinct?: number
  secret?: true
  enumerable: boolean
}

export interface OperationCoverage {
  service: string
  name: string
  reads: boolean
  exchanges: number
  hasCase: boolean
  enumerable: string[]
  combinations: 'tuples' | 'pairs'
  targets: number
  covered: number
  missing: string[]
  /** The profile had no room for all its targets. */
  partial?: true
  unseenStatuses: string[]
  /** For each response field that may be null or absent: `value`, `null` and `absent`, by whether they were seen. */
  variants: { field: string; seen: string[]; unseen: string[] }[]
  parameters: ParameterFacts[]
}

export interface Coverage {
  /** The share of operations with a passing case, and the same among those that read. */
  global: number
  reads: number | null
  targets: number
  covered: number
  /** Cases that failed or were skipped, and so cover nothing. */
  failed: string[]
  skipped: string[]
  operations: OperationCoverage[]
}

/** Rounded down, so that 100% means all. */
export const percent = (share: number): string => `${Math.floor(share * 1000 + 1e-9) / 10}%`

export const shareOf = ({ targets, covered, hasCase }: OperationCoverage): number =>
  targets > 0 ? covered / targets : Number(hasCase)

export function titleOf({ operations }: Coverage, { service, name }: OperationCoverage): string {
  return operations.some((other) => other.service !== service) ? `${service}: ${name}` : name
}

export const unseenVariants = ({ variants }: OperationCoverage): string[] =>
  variants.flatMap(({ field, unseen }) =>
    unseen.map((variant) => `${field} ${variant === 'value' ? 'with a value' : variant}`),
  )

const MOST_MISSING = 3

function colorOf(operation: OperationCoverage): 'green' | 'yellow' | 'red' {
  if (shareOf(operation) === 1) return 'green'
  return operation.hasCase ? 'yellow' : 'red'
}

function gapsOf(operation: OperationCoverage): string[] {
  const { missing, unseenStatuses, partial } = operation
  const unseen = unseenVariants(operation)
  const gaps = missing.slice(0, MOST_MISSING).map((target) => `missing ${clip(printable(target), 110)}`)
  if (missing.length > MOST_MISSING) gaps.push(`and ${missing.length - MOST_MISSING} more`)
  if (unseenStatuses.length > 0) gaps.push(`never answered ${unseenStatuses.join(', ')}`)
  if (unseen.length > 0) gaps.push(`never saw ${clip(printable(unseen.join(', ')), 110)}`)
  if (partial) gaps.push('the profile had no room for all its targets')
  return gaps
}

export function coverageTable(coverage: Coverage, palette: Palette): string {
  const { bold, dim, yellow } = palette
  const { operations, global, reads, targets, covered, failed, skipped } = coverage
  const titles = operations.map((operation) => clip(printable(titleOf(coverage, operation)), 70))
  const width = Math.max('Operation'.length, ...titles.map(({ length }) => length))
  const row = (title: string, ...cells: string[]): string =>
    title.padEnd(width) + cells.map((cell) => cell.padStart(10)).join('')
  const rows = operations.flatMap((operation, index) => {
    const tint = palette[colorOf(operation)]
    const counts = operation.targets > 0 ? `${operation.covered}/${operation.targets}` : '-'
    return [
      row(titles[index] ?? '', String(operation.exchanges), counts) + tint(percent(shareOf(operation)).padStart(10)),
      ...gapsOf(operation).map((gap) => dim(`  ${gap}`)),
    ]
  })
  const withCase = operations.filter(({ hasCase }) => hasCase).length
  return [
    bold(row('Operation', 'Traffic', 'Targets', 'Covered')),
    ...rows,
    '',
    `${bold(`Operations: ${percent(global)}`)} (${withCase} of ${operations.length} have a passing case${reads === null ? '' : `; ${percent(reads)} of those that read`})`,
    ...(targets > 0 ? [`${bold(`Targets: ${percent(covered / targets)}`)} (${covered} of ${targets})`] : []),
    ...Object.entries({ failed, 'did not run': skipped }).flatMap(([what, files]) =>
      files.length > 0
        ? yellow(`${plural(files.length, 'case')} ${what}, such as ${files[0]}. "bothways verify" says why.`)
        : [],
    ),
  ].join('\n')
}

/** All that has no case, one thing to a line. */
export function discoveryList(coverage: Coverage, { bold, dim }: Palette): string {
  const lines = coverage.operations.flatMap((operation) => [
    `${bold(printable(titleOf(coverage, operation)))}${dim([!operation.hasCase && '  no case', !operation.reads && '  writes'].filter(Boolean).join(''))}`,
    ...operation.missing.map((target) => `  ${printable(target)}`),
  ])
  return lines.length > 0
    ? [...lines, '', '"bothways generate" writes cases for these.'].join('\n')
    : 'Everything in traffic has a case.'
}
