import { sketchRequest, sketchResponse } from '../../contract/checks/mock.ts'
import type { Contract } from '../../contract/workspace.ts'
import { uniqueBy } from '../../core/collections.ts'
import { Message } from '../../core/message/message.ts'
import type { Mock } from '../../mock/mock.ts'
import { fullName, splitName } from '../../openapi/operation.ts'
import type { FaultName, Trial } from '../../report/strength.ts'
import { faultsIn } from './faults/faults.ts'
import { KnownValues } from './faults/other-item.ts'

const answerOf = ({ service, operation, answer }: FaultName): string => JSON.stringify([service, operation, answer])

/** The faults in mocks of an operation, or of an error, that no case gets. No case can notice these. */
export function unaskedFaults(contract: Contract, used: ReadonlySet<Mock>, tried: readonly FaultName[]): Trial[] {
  const asked = new Set(tried.map(answerOf))
  const names = contract.mocks.filter((mock) => !used.has(mock)).flatMap((mock) => faultsOfMock(mock, contract))
  return uniqueBy(names, (name) => JSON.stringify(name))
    .filter((name) => !asked.has(answerOf(name)))
    .map((name) => ({ ...name, outcome: 'untried', reason: 'no case gets this answer' }))
}

function faultsOfMock(mock: Mock, contract: Contract): FaultName[] {
  const { method = 'GET', pathText, rpc, operation: ownName } = mock.pattern
  const request = rpc
    ? new Message({ protocol: 'grpc', method: 'POST', target: `/${rpc.name}` })
    : sketchRequest(mock.field.get('request'), method, pathText)
  const responses = mock.answers.flatMap((answer) => sketchResponse(mock, answer, request) ?? [])
  const names = responses
    .flatMap((response) => [...faultsIn({ request, response }, contract, new KnownValues()).values()])
    .map(({ name }) => name)
  // A mock that names its operation need not say what a request for it looks like.
  const renamed = (name: FaultName): FaultName => ({
    ...name,
    operation: fullName(splitName(name.operation).address, ownName),
  })
  return ownName === undefined ? names : names.map(renamed)
}
