import { once } from 'node:events'
import * as http from 'node:http'
import * as https from 'node:https'
import { createInterface } from 'node:readline'
import { causeOf, Failure } from '../../core/diagnostics/diagnostic.ts'
import { sleep } from '../../core/duration.ts'
import { processLimits } from '../../core/limits.ts'
import { Message } from '../../core/message/message.ts'
import type { Delivery, Inbox } from './inbox.ts'

const CONNECT_TIMEOUT_MS = 10_000
const RECONNECT_MS = 500

/** A delivery as one line, whole and with its credentials, which a case may have to check. */
export function encodeDelivery({ name, request: { method, origin, target, headers, body } }: Delivery): string {
  return JSON.stringify({ name, method, origin, target, headers, base64: body.toString('base64') })
}

export function decodeDelivery(line: string): Delivery {
  const { name, base64, ...head } = JSON.parse(line)
  return { name, request: new Message({ ...head, body: Buffer.from(base64, 'base64'), limits: processLimits() }) }
}

/** From now on, what a server's `inbox` mocks receive comes to this inbox too. Returns the way to stop. */
export async function subscribe(inbox: Inbox, hub: string, token: string | undefined): Promise<() => void> {
  const stopping = new AbortController()
  const { signal } = stopping
  const connect = async (): Promise<void> => {
    const headers = token ? { Authorization: `Bearer ${token}` } : {}
    const request = (hub.startsWith('https') ? https : http).get(`${hub}/api/v1/inbox`, {
      headers,
      signal,
      agent: false,
    })
    request.on('error', () => undefined).setTimeout(CONNECT_TIMEOUT_MS, () => request.destroy(new Error('no answer')))
    const [response] = (await once(request, 'response')) as [http.IncomingMessage]
    request.setTimeout(0)
    if (response.statusCode !== 200) {
      request.destroy()
      throw new Error(`it answered ${response.statusCode}`)
    }
    response.on('close', () => void reconnect())
    createInterface(response)
      .on('line', (line) => /^data: \{.*\}$/.test(line) && inbox.deliver(decodeDelivery(line.slice('data: '.length))))
      .on('error', () => undefined)
  }
  // A wait may well outlast a restart of the server.
  const reconnect = async (): Promise<void> => {
    await sleep(RECONNECT_MS, signal)
    if (!signal.aborted) await connect().catch(() => void reconnect())
  }
  try {
    await connect()
  } catch (error) {
    const hint = 'is "bothways serve" running there? If it has a token, set BOTHWAYS_TOKEN'
    throw new Failure({ code: 'inbox', message: `cannot listen to the mocks of ${hub}: ${causeOf(error)}`, hint })
  }
  return () => stopping.abort()
}
