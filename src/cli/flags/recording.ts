import { printable } from '../../core/diagnostics/terminal.ts'
import { plural } from '../../core/text/words.ts'
import type { Project } from '../../project/project.ts'
import type { ProvenRecording } from '../../server/record/sinks.ts'
import type { RedactionRules } from '../../traffic/redact/rules.ts'
import type { ArgumentsFor, Flags } from '../command.ts'
import { problemsToJson } from '../output/output.ts'
import { proofLines } from '../output/proof.ts'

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

export function describeRecording(result: ProvenRecording): string {
  const { folder, exchanges, mocks, cases, changed, secrets, operations = 0, flow, isNewFlow, proof } = result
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
  const ofFlow = flow !== undefined && exchanges > 0 ? [`  ${isNewFlow ? 'new' : 'updated the'} flow "${flow}"`] : []
  return [
    `${folder}: ${clauses.filter(Boolean).join('; ')}.`,
    ...ofFlow.map(printable),
    ...secrets.map(({ name, places }) => printable(`  replaced ${name} (${places.join(', ')})`)),
    ...(proof ? proofLines(proof) : []),
  ].join('\n')
}

export const recordingToJson = ({ traffic: _, proof, ...result }: ProvenRecording): object => ({
  ...result,
  warnings: problemsToJson(result.warnings),
  proof: proof && { ...proof, failures: problemsToJson(proof.failures), leftOut: problemsToJson(proof.leftOut) },
})
