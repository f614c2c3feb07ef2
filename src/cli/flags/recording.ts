import { printable } from '../../core/diagnostics/terminal.ts'
import { plural } from '../../core/text/words.ts'
import type { Project } from '../../project/project.ts'
import type { RecordingResult } from '../../traffic/record/sink.ts'
import type { RedactionRules } from '../../traffic/redact/rules.ts'
import type { ArgumentsFor, Flags } from '../command.ts'
import { problemsToJson } from '../output/output.ts'

export const RECORDING_FLAGS = {
  'traffic-only': { help: 'Write nothing but the traffic profile, for coverage and generate' },
  widen: { help: 'Take in traffic that contradicts the contract' },
  redact: { value: 'name|$.path', help: 'Replace this header, parameter or field too' },
  keep: { value: 'name|$.path', help: 'Never replace this one' },
} satisfies Flags

export const rulesFrom = (
  args: ArgumentsFor<typeof RECORDING_FLAGS>,
  { config: { recording } }: Project,
): RedactionRules => ({
  redact: [...recording.redact, ...args.list('redact')],
  keep: [...recording.keep, ...args.list('keep')],
})

export function describeRecording({
  folder,
  exchanges,
  mocks,
  cases,
  changed,
  secrets,
  operations = 0,
}: RecordingResult): string {
  const held = [
    operations > 0 && plural(operations, 'operation'),
    mocks > 0 && plural(mocks, 'mock'),
    cases > 0 && plural(cases, 'case'),
  ]
    .filter(Boolean)
    .join(' and ')
  const clauses = [
    exchanges > 0 && `took in ${plural(exchanges, 'exchange')}`,
    changed.length > 0 ? `${plural(changed.length, 'file')} changed` : 'no file changed',
    held && `it holds ${held}`,
  ]
  return [
    `${folder}: ${clauses.filter(Boolean).join('; ')}.`,
    ...secrets.map(({ name, places }) => printable(`  replaced ${name} (${places.join(', ')})`)),
  ].join('\n')
}

export const recordingToJson = (result: RecordingResult): object => ({
  ...result,
  traffic: undefined,
  warnings: problemsToJson(result.warnings),
})
