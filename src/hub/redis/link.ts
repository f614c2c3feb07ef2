import { Redis, type RedisOptions } from 'ioredis'
import { causeOf, Failure, failedWith, usageError } from '../../core/diagnostics/diagnostic.ts'
import type { Bus, Events } from '../bus.ts'
import type { Warn } from '../store/stored-file.ts'

/** A caller is told that Redis is away within this time, even if it only went silent. */
const COMMAND_TIMEOUT_MS = 1500
const RECONNECT_MS = 300

/** The 1 is the format version of all that is stored. */
export const keyOf = (...parts: string[]): string => ['bothways', '1', ...parts].join(':')

/** Sets a field of a hash if it is still what the caller read. An empty text stands for no field. */
const SWAP = `if (redis.call('hget', KEYS[1], ARGV[1]) or '') ~= ARGV[2] then return 0 end
redis.call('hset', KEYS[1], ARGV[1], ARGV[3]) return 1`

/** The connections to Redis. Nothing waits for it to come back: a command fails at once, as `unavailable`. */
export class Link {
  readonly client: Redis
  readonly subscribed: Promise<unknown>
  readonly #url: string
  readonly #subscriber: Redis
  readonly #host: string
  readonly #turns = new Map<string, Promise<unknown>>()

  /** A `patient` link, which is a worker's, does wait. */
  constructor(url: string, bus: Bus, warn: Warn, patient = false) {
    if (!/^rediss?:\/\//.test(url) || !URL.canParse(url))
      throw usageError('--redis must be a URL such as redis://localhost:6379')
    this.#url = url
    this.#host = new URL(url).host
    const hasty = {
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
      commandTimeout: COMMAND_TIMEOUT_MS,
      // A silent connection is given up, so that only the first callers wait.
      socketTimeout: COMMAND_TIMEOUT_MS,
      autoResendUnfulfilledCommands: false,
    }
    this.client = this.connect(patient ? {} : hasty)
    this.#subscriber = this.connect()
    let isAway = false
    const note = (away: boolean, message: string): void => {
      if (away !== isAway)
        warn({ code: 'redis', severity: away ? 'warning' : 'notice', message: `Redis at ${this.#host} ${message}` })
      isAway = away
    }
    this.client
      .on('error', (error) => note(true, `is away: ${causeOf(error)}`))
      .on('ready', () => note(false, 'is back'))
    // Channels are the same in every database of a server.
    const channel = keyOf('events', String(this.client.options.db ?? 0))
    this.subscribed = this.#subscriber.subscribe(channel).catch(() => undefined)
    this.#subscriber.on('message', (_, text) => bus.receive(...(JSON.parse(text) as [keyof Events, unknown])))
    bus.relay = (name, data) =>
      void this.client.publish(channel, JSON.stringify([name, data])).catch(() => bus.receive(name, data))
  }

  get isUp(): boolean {
    return this.client.status === 'ready'
  }

  /** A further connection, for BullMQ. */
  connect(options: RedisOptions = {}): Redis {
    const patient = {
      maxRetriesPerRequest: null,
      retryStrategy: () => RECONNECT_MS,
      connectTimeout: 3000,
      disconnectTimeout: 100,
    }
    return new Redis(this.#url, { ...patient, ...options }).on('error', () => undefined)
  }

  /** Resolves once it is connected, or has failed to. */
  async settled(): Promise<void> {
    if (!this.isUp) await new Promise((resolve) => this.client.once('ready', resolve).once('close', resolve))
    if (this.isUp) await this.subscribed
  }

  async ask<T>(work: (client: Redis) => Promise<T>): Promise<T> {
    try {
      return await work(this.client)
    } catch (error) {
      if (error instanceof Failure) throw error
      const cause = this.isUp ? causeOf(error) : 'there is no connection'
      throw new Failure({
        code: 'unavailable',
        message: `Redis at ${this.#host} is unavailable: ${cause}`,
        hint: 'try again in a moment',
      })
    }
  }

  /** Changes a field of a hash atomically: `change` is asked again if another was quicker. Undefined changes nothing. */
  update(key: string, field: string, change: (old: string) => string | undefined): Promise<void> {
    return this.inTurn(`${key} ${field}`, async () => {
      for (;;) {
        const old = (await this.ask((client) => client.hget(key, field))) ?? ''
        const next = change(old)
        if (next === undefined || (await this.swap(key, field, old, next))) return
      }
    })
  }

  async swap(key: string, field: string, old: string, next: string): Promise<boolean> {
    return (await this.ask((client) => client.eval(SWAP, 1, key, field, old, next))) === 1
  }

  /** Within this process, those who change one thing take turns, or they would keep undoing each other's tries. */
  inTurn<T>(name: string, work: () => Promise<T>): Promise<T> {
    // If Redis is away for one, it is for those behind it too.
    const goOn = (error: unknown): unknown => failedWith(error, 'unavailable') && Promise.reject(error)
    const turn = (this.#turns.get(name) ?? Promise.resolve()).catch(goOn).then(work)
    this.#turns.set(name, turn)
    return turn.finally(() => this.#turns.get(name) === turn && this.#turns.delete(name))
  }

  close(): void {
    for (const client of [this.client, this.#subscriber]) client.disconnect()
  }
}
