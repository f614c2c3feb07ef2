import {
  type Coverage,
  type OperationCoverage,
  type ParameterFacts,
  shareOf,
  titleOf,
  unseenVariants,
} from '../coverage.ts'
import type { Strength } from '../strength.ts'
import { bar, ring } from './charts.ts'
import { figure, type Html, html, page } from './markup.ts'
import { strengthView } from './strength.ts'

const MOST_MISSING = 200
const MOST_CHARTED = 15

/** A page with either part, or both. */
export function coveragePage(coverage: Coverage | undefined, strength?: Strength): string {
  return page(
    coverage ? 'Coverage' : 'Strength',
    html`${strength && strengthView(strength)}${coverage && coverageView(coverage)}`,
  )
}

function coverageView(coverage: Coverage): Html {
  const { global, reads, targets, covered, failed, operations } = coverage
  const gaps = operations
    .filter((each) => shareOf(each) < 1 && each.exchanges > 0)
    .sort((a, b) => b.exchanges - a.exchanges)
    .slice(0, MOST_CHARTED)
  const gapRow = (operation: OperationCoverage): Html =>
    html`<tr><td class="request">${titleOf(coverage, operation)}</td><td class="track">${bar(operation.exchanges / (gaps[0]?.exchanges ?? 1), 'wait')}</td><td class="number">${operation.exchanges}</td></tr>`
  return html`<h1>Coverage</h1>
<div class="figures">${[ring('Operations', global), reads !== null && ring('Reads', reads), targets > 0 && ring(`${covered} of ${targets} targets`, covered / targets), failed.length > 0 && figure('Failing cases', failed.length, true)]}</div>
${gaps.length > 0 && html`<h2>The busiest operations with gaps, by traffic</h2><div class="card"><table><tbody>${gaps.map(gapRow)}</tbody></table></div>`}
<h2>Every operation</h2>${operations.map((operation) => operationView(titleOf(coverage, operation), operation))}`
}

function scoreOf({ targets, covered, hasCase }: OperationCoverage): string {
  if (targets > 0) return `${covered}/${targets}`
  return hasCase ? 'has a case' : 'no case'
}

function operationView(title: string, operation: OperationCoverage): Html {
  const { missing, parameters, unseenStatuses, combinations, exchanges } = operation
  const unseen = unseenVariants(operation)
  const more = missing.length > MOST_MISSING ? [`and ${missing.length - MOST_MISSING} more`] : []
  return html`<details class="card"><summary class="scored"><span>${title}</span>${bar(shareOf(operation))}<span class="number">${scoreOf(operation)}</span></summary><div>
<p class="soft">${exchanges} in traffic. Combinations are counted as ${combinations}.${unseenStatuses.length > 0 && ` Never answered: ${unseenStatuses.join(', ')}.`}</p>
${missing.length > 0 && html`<h2>Missing</h2><pre>${[...missing.slice(0, MOST_MISSING), ...more].join('\n')}</pre>`}
${unseen.length > 0 && html`<h2>Never seen in an answer</h2><pre>${unseen.join('\n')}</pre>`}
${parameters.length > 0 && html`<h2>Parameters</h2><table><thead><tr><th>Name</th><th>Type</th><th>Range</th><th class="number">Sent</th><th class="number">Values</th><th>Enumerable</th></tr></thead><tbody>${parameters.map(parameterRow)}</tbody></table>`}
</div></details>`
}

const parameterRow = ({ name, types, range, count, distinct, secret, enumerable }: ParameterFacts): Html =>
  html`<tr><td class="request">${name}</td><td>${types.join(', ')}</td><td>${range?.join(' to ')}</td><td class="number">${count}</td><td class="number">${secret ? 'secret' : (distinct ?? 'many')}</td><td>${enumerable ? 'yes' : 'no'}</td></tr>`
