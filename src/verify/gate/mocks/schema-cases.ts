import { sketchEntry } from '../../../contract/checks/case.ts'
import { operationOf } from '../../../contract/uses/operation.ts'
import type { Contract } from '../../../contract/workspace.ts'
import { isReadMethod } from '../../../core/message/message.ts'
import type { OpenApi } from '../../../openapi/api.ts'
import type { Operation } from '../../../openapi/operation.ts'
import { linkTo } from '../../../openapi/samples/links.ts'
import type { Case } from '../../../runner/suite/plan.ts'
import { planMockCases } from './cases.ts'
import type { Reliance } from './reliance.ts'

/**
 * A contract without cases has some made from its schema. Beside mocks, a request that is made up would fail a healthy
 * provider over an item that it never had, so only those stay that say more than the mocks do.
 */
export function schemaCasesBesideMocks(contract: Contract, reliance: Reliance, cases: readonly Case[]): Case[] {
  const { openapi } = contract
  if (!openapi || reliance.answers.length === 0) return [...cases]
  const made = planMockCases(contract, reliance, []).cases.map(({ answer }) => answer)
  return cases.filter(({ file }) => {
    const entry = file.entries.at(-1)
    const sketch = entry && sketchEntry(entry, contract.name)
    const operation = sketch && openapi.find(sketch)?.operation
    if (!sketch || !operation) return true
    const name = operationOf(contract, undefined, sketch)
    if (reliance.ofOperation(name).length === 0)
      return isReadMethod(operation.method) && givesParameters(openapi, operation)
    const fromMocks = made.filter((answer) => answer.operation === name)
    if (fromMocks.length === 0) return true
    return fromMocks.every(({ asked }) => asked.hasGuessedPath) && givesParameters(openapi, operation)
  })
}

/** Whether the document gives each required parameter a value, by an example or a link. */
function givesParameters(api: OpenApi, operation: Operation): boolean {
  const linked = linkTo(api, operation)?.values
  return operation.parameters.every((parameter) => {
    const { example, examples } = api.document.follow(parameter.schema)
    const hasExample = parameter.examples.length > 0 || (example ?? examples) !== undefined
    return !parameter.required || hasExample || linked?.has(parameter)
  })
}
