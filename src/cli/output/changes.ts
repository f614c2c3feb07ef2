import { codeOf } from '../../contract/diff/change.ts'
import type { ContractChange } from '../../contract/diff/contracts.ts'
import { groupBy } from '../../core/collections.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import { plural } from '../../core/text/words.ts'
import { palettes } from './output.ts'

const TITLES = { breaking: 'Breaking', undecided: 'Cannot decide', accepted: 'Accepted', compatible: 'Compatible' }
type Standing = keyof typeof TITLES

const MOST_OPERATIONS = 3
const ADVICE = 'To accept a change, give its id, its subject and a reason in accepted-changes.yaml (docs/diff.md).'

function standingOf({ breaks, isUndecided, acceptances }: ContractChange): Standing {
  if (!breaks) return 'compatible'
  if (acceptances.length > 0) return 'accepted'
  return isUndecided ? 'undecided' : 'breaking'
}

export const fails = ({ breaks, acceptances }: ContractChange): boolean => breaks && acceptances.length === 0

const countOf = (changes: ContractChange[], standing: Standing): number =>
  changes.filter((change) => standingOf(change) === standing).length

const operationsOf = ({ reaches }: ContractChange): string[] => [...new Set(reaches.map(({ operation }) => operation))]

export const changesToJson = (changes: ContractChange[]): object => ({
  success: !changes.some(fails),
  // A program that reads only this count must not take an undecided change for a harmless one.
  breaking: changes.filter(fails).length,
  undecided: countOf(changes, 'undecided'),
  accepted: countOf(changes, 'accepted'),
  changes: changes.map((change) => ({
    breaking: change.breaks,
    verdict: standingOf(change),
    id: change.id,
    code: codeOf(change.id),
    service: change.service || undefined,
    subject: change.subject,
    message: change.message,
    operations: operationsOf(change),
    encodings: change.encodings,
    cases: change.cases,
    reason: change.acceptances[0]?.reason,
  })),
})

const subjectOf = ({ service, subject }: ContractChange): string =>
  service && service !== subject ? `${service}: ${subject}` : subject

function messageOf({ message, encodings = [] }: ContractChange): string {
  const broken = encodings.map((each) => (each === 'json' ? 'JSON' : 'the wire format'))
  return broken.length > 0 ? `${message} (breaks ${broken.join(' and ')})` : message
}

const reasonsOf = ({ acceptances }: ContractChange): string[] => acceptances.map(({ reason }) => `because: ${reason}`)

/** For a change of a schema or type: the first of the operations that it reaches. */
function reachOf(change: ContractChange): string | undefined {
  const operations = operationsOf(change).filter((operation) => operation !== change.subject)
  const more = operations.length - MOST_OPERATIONS
  const shown = more > 1 ? `${operations.slice(0, MOST_OPERATIONS).join(', ')} and ${more} more` : operations.join(', ')
  return shown ? `reaches ${shown}` : undefined
}

function summaryOf(changes: ContractChange[]): string {
  const rare = (['undecided', 'accepted'] as const).filter((standing) => countOf(changes, standing) > 0)
  const counts = [...rare, 'compatible' as const].map((standing) => `${countOf(changes, standing)} ${standing}`)
  return `${[plural(countOf(changes, 'breaking'), 'breaking change'), ...counts].join(', ')}.`
}

function sectionsOf(changes: ContractChange[]): [Standing, ContractChange[]][] {
  const groups = groupBy(changes, standingOf)
  return (Object.keys(TITLES) as Standing[]).flatMap((standing) => {
    const some = groups.get(standing)
    return some ? [[standing, some]] : []
  })
}

export function changesAsText(changes: ContractChange[]): string {
  const { red, yellow, green, bold, dim } = palettes.out
  const colours = { breaking: red, undecided: yellow, accepted: yellow, compatible: green }
  const linesOf = (change: ContractChange, next: ContractChange | undefined): string[] => {
    const reach = reachOf(change)
    const notes = [...change.cases.map((place) => `breaks ${place}`), ...reasonsOf(change)]
    const id = change.breaks ? ` ${dim(`[${change.id}]`)}` : ''
    // Several changes of one schema mostly reach the same operations, which are then named once, below them.
    const below = reach && reach !== (next && reachOf(next)) ? [`    ${dim(printable(`(${reach})`))}`] : []
    return [
      `    ${printable(messageOf(change))}${id}`,
      ...notes.map((note) => dim(`      ${printable(note)}`)),
      ...below,
    ]
  }
  const lines = sectionsOf(changes).flatMap(([standing, some]) => [
    colours[standing](TITLES[standing]),
    ...[...groupBy(some, subjectOf)].flatMap(([subject, own]) => [
      `  ${bold(printable(subject))}`,
      ...own.flatMap((change, index) => linesOf(change, own[index + 1])),
    ]),
    '',
  ])
  return [...lines, summaryOf(changes), ...(changes.some(fails) ? [dim(ADVICE)] : [])].join('\n')
}

export function changesAsMarkdown(changes: ContractChange[]): string {
  const cell = (texts: (string | undefined)[]): string =>
    texts.flatMap((text) => (text ? printable(text).replace(/[\\`*_[\]<>|$]/g, '\\$&') : [])).join('<br>')
  const rowOf = (change: ContractChange): string => {
    const where = cell([subjectOf(change), reachOf(change)])
    return `| ${where} | ${cell([messageOf(change), ...reasonsOf(change)])} | ${cell(change.cases)} | \`${change.id}\` |`
  }
  const tables = sectionsOf(changes).flatMap(([standing, some]) => [
    '',
    `### ${TITLES[standing]}`,
    '',
    '| Where | Change | Cases that it breaks | Id |',
    '|---|---|---|---|',
    ...some.map(rowOf),
  ])
  return [`**${summaryOf(changes)}**`, ...tables].join('\n')
}
