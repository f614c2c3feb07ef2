import { formatJsonPath, parsePointer } from '../../core/json/pointer.ts'
import type { OpenApi } from '../api.ts'
import { type Operation, type Parameter, responseFor } from '../operation.ts'
import { usualStatus } from './answer.ts'

/** An operation whose answer holds what another needs, such as the id of what it has made. */
interface Link {
  source: Operation
  /** For each parameter, the JSONPath of its value in that answer. */
  values: Map<Parameter, string>
}

/** Only parameters that would otherwise be made up are linked, and only to fields that the answer must have. */
export function linkTo({ document, operations }: OpenApi, target: Operation): Link | undefined {
  const open = target.parameters.filter(
    ({ examples, in: place }) => examples.length === 0 && (place === 'path' || place === 'query'),
  )
  if (open.length === 0 || target.node.operationId === undefined) return undefined
  for (const source of operations) {
    const response = source === target ? undefined : responseFor(source, usualStatus(source))
    const link = document
      .entriesOf(response?.node.links)
      .find(([, { operationId }]) => operationId === target.node.operationId)?.[1]
    const promised = [document.follow(response?.content[0]?.schema).required].flat()
    const values = open.flatMap((parameter): [Parameter, string][] => {
      const [, pointer = ''] =
        /^\$response\.body#(.+)$/.exec(String(document.follow(link?.parameters)[parameter.name])) ?? []
      const path = parsePointer(pointer)
      return path.length === 1 && promised.includes(path[0]) ? [[parameter, formatJsonPath(path)]] : []
    })
    if (values.length > 0) return { source, values: new Map(values) }
  }
  return undefined
}
