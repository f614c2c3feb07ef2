import { Failure } from '../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../core/message/message.ts'

/** How to reach a server. The names are those of Hurl's options; durations are in milliseconds. */
export interface ConnectionOptions {
  httpVersion?: '1.0' | '1.1' | '2' | '3'
  ipVersion?: 4 | 6
  cacert?: string
  cert?: string
  key?: string
  insecure?: boolean
  pinnedpubkey?: string
  proxy?: string
  'no-proxy'?: string
  resolve?: string[]
  'connect-to'?: string[]
  'unix-socket'?: string
  'connect-timeout'?: number
  'max-time'?: number
  'max-filesize'?: number
  'limit-rate'?: number
  /** Never send a request a second time, as is otherwise done when a kept connection turns out to be dead. */
  sendsOnce?: boolean
  /** Ends the transfer. */
  signal?: AbortSignal
}

/** Milliseconds from the start of a call to each stage. Stages that a reused connection skips are 0. */
export interface Timings {
  startedAt: Date
  nameLookup: number
  connect: number
  appConnect: number
  preTransfer: number
  startTransfer: number
  total: number
}

export type Stage = Exclude<keyof Timings, 'startedAt'>

/** One call in progress, as the code that carries it out sees it. */
export interface Attempt {
  options: ConnectionOptions
  reached(stage: Stage): void
  /** Registers what to tear down if the call fails or runs out of time. */
  owns(resource: { destroy(): void }): void
}

export interface Connection {
  readonly reusable: boolean
  exchange(request: Message, attempt: Attempt): Promise<Message>
  destroy(): void
}

/** Nothing is there to answer, so further requests to it are pointless. */
export const unreachable = (name: string, cause: string): Failure =>
  new Failure({
    code: 'unreachable',
    message: `cannot connect to ${name}: ${cause}`,
    hint: 'is the service running, and is this its address?',
  })

export const transportFailure = (message: string, hint?: string): Failure =>
  new Failure({ code: 'connection', message, hint })

export const DEFAULT_TIMEOUT = 300_000

/** The result of a call that has no stages to tell apart, with its time. */
export async function timed<T>(call: () => Promise<T>): Promise<[T, Timings]> {
  const startedAt = new Date()
  const start = performance.now()
  const result = await call()
  const total = performance.now() - start
  return [result, { startedAt, nameLookup: 0, connect: 0, appConnect: 0, preTransfer: 0, startTransfer: total, total }]
}
