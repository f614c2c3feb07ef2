import type { Message } from '../../core/message/message.ts'
import type { Mock } from '../../mock/mock.ts'
import { fullName } from '../../openapi/operation.ts'
import type { ContractSchemas } from '../../protocols/protocol.ts'
import { operationNameOf, protocolOf } from '../../protocols/table.ts'

/**
 * The name of the operation of one call, as the service sees it. The schema names it if it has it. Otherwise the
 * mock that answers the call does, so that `/users/1` and `/users/2` are both its `GET /users/{id}`.
 */
export function operationOf(contract: ContractSchemas, mock: Mock | undefined, request: Message): string {
  const protocol = protocolOf(request)
  if (!protocol.hasUrls) return protocol.operation(request)
  const ownName = operationNameOf(request)
  const described = contract.openapi?.find(request)?.operation
  if (described) return fullName(`${described.method} ${described.pathText}`, ownName)
  const { pathText = '*' } = mock?.pattern ?? {}
  return fullName(`${request.method} ${pathText === '*' ? request.path : pathText}`, ownName)
}
