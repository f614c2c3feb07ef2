import type { CaseStatus, Run } from './runs/records.ts'

/** What `/events` tells, by name. */
export interface Events {
  /** An entry of the journal, as JSON text. */
  request: string
  run: Run
  /** A case has a result, or is waiting for something. */
  progress: { run: string; name: string; status: CaseStatus | 'waiting'; waiting?: string }
  change: { topic: 'mocks' | 'files' | 'requests' | 'schedules' | 'deployments' | 'recording' }
  /** For runs only: a request to an `inbox` mock, encoded. */
  delivery: string
}

const MOST_REQUESTS = 50

type Send = (name: keyof Events, data: unknown) => void

/** Tells every part of a hub what has happened, on whatever machine. Nothing is kept for one that was not listening. */
export class Bus {
  /** Takes events to the other machines and back to `receive`. */
  relay: Send | undefined
  #requests = 0
  readonly #listeners = new Map<keyof Events, Set<(data: never) => void>>()

  /** A server may answer more requests than anyone could watch, so beyond some a second it only says that there are more. */
  publishRequest(text: () => string): void {
    if (this.#requests++ === 0) {
      setTimeout(() => {
        if (this.#requests > MOST_REQUESTS) this.publish('change', { topic: 'requests' })
        this.#requests = 0
      }, 1000).unref()
    }
    if (this.#requests <= MOST_REQUESTS) this.publish('request', text())
  }

  publish<Name extends keyof Events>(name: Name, data: Events[Name]): void {
    ;(this.relay ?? this.receive)(name, data)
  }

  readonly receive: Send = (name, data) => {
    for (const listener of [...(this.#listeners.get(name) ?? [])]) listener(data as never)
  }

  /** Returns the way to stop. */
  on<Name extends keyof Events>(name: Name, listener: (data: Events[Name]) => void): () => void {
    const listeners = this.#listeners.get(name) ?? new Set()
    this.#listeners.set(name, listeners.add(listener))
    return () => void listeners.delete(listener)
  }

  isHeard(name: keyof Events): boolean {
    return Boolean(this.#listeners.get(name)?.size)
  }
}
