import { groupBy } from '../../core/collections.ts'
import { percent } from '../coverage.ts'
import {
  describeFault,
  describeFaults,
  isOf,
  NO_ASSERT,
  type OperationStrength,
  operationTitle,
  type Patch,
  patchesFor,
  placeOfPatch,
  type Strength,
  type Trial,
} from '../strength.ts'
import { bar, ring } from './charts.ts'
import { figure, type Html, html } from './markup.ts'

/** The weakest operations come first. */
export function strengthView(result: Strength): Html {
  const { total, noticed, operations, unnoticed, untried, ordinary, idleCases } = result.faults
  const missed = (operation: OperationStrength): number => operation.total - operation.noticed
  const sorted = operations.toSorted((a, b) => missed(b) - missed(a))
  const figures = [
    ring(`${noticed} of ${total} faults noticed`, result.strength),
    figure('Unnoticed', unnoticed.length, unnoticed.length > 0),
    untried.length > 0 && figure('Not tried', untried.length, true),
    ordinary.length > 0 && figure('Ordinary, and not counted', ordinary.length),
  ]
  const idleRows = idleCases.map(({ file, reason }) => row(file, reason))
  const ordinaryRows = ordinary.map((fault) =>
    row(operationTitle(result, fault.service, fault.operation), describeFault(fault)),
  )
  return html`<h1>Strength</h1>
<div class="figures">${figures}</div>
${table('Cases that notice nothing', idleRows)}
${total > 0 && html`<h2>Faults by operation</h2>`}${sorted.map((operation, index) => operationView(result, operation, index === 0))}
${table('Answers that traffic shows to be ordinary for the same request', ordinaryRows)}`
}

const row = (subject: string, text: string): Html => html`<tr><td class="request">${subject}</td><td>${text}</td></tr>`

const table = (title: string, rows: readonly Html[]): Html | false =>
  rows.length > 0 && html`<h2>${title}</h2><div class="card"><table><tbody>${rows}</tbody></table></div>`

function operationView(result: Strength, operation: OperationStrength, isFirst: boolean): Html {
  const { service, name, noticed, total } = operation
  const unnoticed = result.faults.unnoticed.filter((fault) => isOf(operation, fault))
  const untried = result.faults.untried.filter((fault) => isOf(operation, fault))
  const unadvised = unnoticed.filter(({ assert }) => !assert)
  const list = (title: string, faults: readonly Trial[]): Html | false =>
    faults.length > 0 && html`<h2>${title}</h2><pre>${faults.map(describeFault).join('\n')}</pre>`
  const reasons = Array.from(
    groupBy(untried, ({ reason }) => reason),
    ([reason, faults]) => list(`Not tried: ${reason}`, faults),
  )
  return html`<details class="card"${isFirst && noticed < total && ' open'}><summary class="scored"><span>${operationTitle(result, service, name)}</span>${bar(noticed / total)}<span class="number">${noticed}/${total}</span></summary><div>
<p class="soft">The cases notice ${percent(noticed / total)} of its faults.</p>
${patchesFor(unnoticed).map(patchView)}${list(`Unnoticed: ${NO_ASSERT}`, unadvised)}${reasons}
</div></details>`
}

function patchView(patch: Patch): Html {
  const { heading, asserts } = patch
  const lines = asserts.map(
    ({ assert, faults }) => html`${assert}  <span class="comment"># ${describeFaults(faults)}</span>\n`,
  )
  return html`<p>For <code>${placeOfPatch(patch)}</code></p><pre>${heading.map((text) => `${text}\n`)}${lines}</pre>`
}
