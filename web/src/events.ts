import { useEffect, useRef, useState } from 'preact/hooks'
import type { Events } from '../../src/hub/bus.ts'
import { API } from './api.ts'

/** A `change` goes by its topic. `open` comes with each new connection, before which anything may have been missed. */
export type EventName = 'request' | 'run' | 'progress' | 'open' | 'lost' | Events['change']['topic']

const hub = new EventTarget()
const RETRY_MS = 2000
let source: EventSource | undefined

function connect(): void {
  const tell = (name: string, detail?: string): unknown => hub.dispatchEvent(new CustomEvent(name, { detail }))
  source?.close()
  // A browser has few connections for one host, and a tab that nobody looks at should hold none.
  if (document.hidden) return
  source = new EventSource(`${API}/events`)
  for (const name of ['request', 'run', 'progress', 'open'])
    source.addEventListener(name, ({ data }) => tell(name, data))
  source.addEventListener('change', ({ data }) => tell(JSON.parse(data).topic))
  source.addEventListener('error', () => {
    tell('lost')
    if (source?.readyState === EventSource.CLOSED) setTimeout(connect, RETRY_MS)
  })
}

export function listen(): void {
  document.addEventListener('visibilitychange', connect)
  connect()
}

export function useEvents(names: readonly EventName[], listener: (data: string) => void): void {
  const latest = useRef(listener)
  latest.current = listener
  const key = names.join()
  useEffect(() => {
    const over = new AbortController()
    for (const name of key.split(','))
      hub.addEventListener(name, (event) => latest.current((event as CustomEvent).detail), { signal: over.signal })
    return () => over.abort()
  }, [key])
}

export function useConnected(): boolean {
  const [isConnected, setConnected] = useState(true)
  useEvents(['open'], () => setConnected(true))
  useEvents(['lost'], () => setConnected(false))
  return isConnected
}
