import { join } from 'node:path'
import { attempt } from '../../../core/diagnostics/diagnostic.ts'
import { isReallyInside, readBytes } from '../../../core/fs/files.ts'
import { type Json, type JsonObject, scalarText, stringifyJson } from '../../../core/json/json.ts'
import { Message } from '../../../core/message/message.ts'
import type { Pair } from '../../../core/url/url.ts'
import { eventStream } from '../../../formats/event-stream.ts'
import { listOf, mapOf } from './merge-schema.ts'

/** The answers of a mock as its file has them, with templates left as they are. `folder` is the contract's. */
export function storedAnswers(mock: JsonObject, folder: string): Message[] {
  return listOf(mock.get('responses') ?? mock.get('response')).map((written) => {
    const response = mapOf(written)
    const headers = [...mapOf(response.get('headers'))].flatMap(([name, values]) =>
      listOf(values).map((value): Pair => [name, scalarText(value)]),
    )
    return new Message({
      status: Number(scalarText(response.get('status') ?? '200')),
      headers,
      body: bodyOf(response, folder),
    })
  })
}

function bodyOf(response: JsonObject, folder: string): Buffer | undefined {
  const textAt = (key: string): string => scalarText(response.get(key) ?? '')
  if (response.has('json')) return Buffer.from(stringifyJson(response.get('json') ?? null))
  if (response.has('base64')) return Buffer.from(textAt('base64'), 'base64')
  if (response.has('sse')) return Buffer.from(streamOf(listOf(response.get('sse'))))
  if (!response.has('file')) return Buffer.from(textAt('text'))
  const file = join(folder, textAt('file'))
  return isReallyInside(folder, file) ? attempt(() => readBytes(file)) : undefined
}

const streamOf = (events: Json[]): string =>
  eventStream.writeItems?.(
    events.filter((event) => mapOf(event).has('data')),
    '',
  ) ?? ''
