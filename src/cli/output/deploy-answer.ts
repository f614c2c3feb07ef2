import { printable } from '../../core/diagnostics/terminal.ts'
import { clip } from '../../core/text/words.ts'
import type { DeployAnswer, Pairing } from '../../hub/deploy/records.ts'
import { commandLine, describeEvidence, describeProblem, leadOf } from '../../hub/deploy/wording.ts'
import { table } from '../help.ts'
import { palettes } from './output.ts'

const MOST_PROBLEMS = 5
const WIDTH = 300

/** The evidence, the pairings, the verdict, and for a no what settles it. */
export function formatDeployAnswer(
  { deployable, reason, pairings, notes, advice }: DeployAnswer,
  environment: string,
): string {
  const { green, red } = palettes.out
  const rows = pairings.map((each) =>
    [each.consumer, each.consumerVersion, each.provider, each.providerVersion ?? '-', resultOf(each, environment)].map(
      printable,
    ),
  )
  const paragraphs = [
    [...pairings.flatMap(detailsOf), ...notes.map((note) => `${note}.`)].map(printable),
    rows.length > 0 ? table([['Consumer', 'Version', 'Provider', 'Version', 'Result'], ...rows]) : [],
    [`${deployable ? green('Yes') : red('No')}: ${printable(reason)}.`],
    advice.map((each) => printable(`${leadOf(each)} "${commandLine(each.command)}"`)),
  ]
  return paragraphs
    .filter(({ length }) => length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')
}

function resultOf({ status, summary, provider, pending }: Pairing, environment: string): string {
  if (status === 'passed') return 'verified'
  if (status === 'undeployed') return `${provider} is not deployed to ${environment}`
  if (status === 'unpublished') return summary ?? 'this version of the consumer has published no contract'
  return `${status === 'unverified' ? 'not verified' : status}${summary ? `: ${summary}` : ''}${pending ? ' (pending)' : ''}`
}

function detailsOf(pairing: Pairing): string[] {
  const { consumer, consumerVersion, provider, providerVersion, status, problems = [] } = pairing
  const shown = problems
    .slice(0, MOST_PROBLEMS)
    .flatMap((problem) => [describeProblem(problem), ...(problem.hint ? [`  help: ${problem.hint}`] : [])])
  const more =
    problems.length > MOST_PROBLEMS ? [`and ${problems.length - MOST_PROBLEMS} more, which --json lists`] : []
  const lines = status === 'passed' ? describeEvidence(pairing) : [...shown, ...more]
  if (lines.length === 0) return []
  return [
    `${consumer} ${consumerVersion} with ${provider} ${providerVersion}:`,
    ...lines.map((line) => `  ${clip(line, WIDTH)}`),
  ]
}
