import { createContext } from 'preact'
import { useContext, useEffect, useRef, useState } from 'preact/hooks'
import type { DiagnosticJson } from '../../src/core/diagnostics/format.ts'
import type { ContractView, ProjectView } from '../../src/hub/api/contracts.ts'
import { call, problemsOf } from './api.ts'
import { type EventName, useEvents } from './events.ts'

export interface Loaded<Data> {
  data?: Data
  problems?: DiagnosticJson[]
  reload(): void
}

const SETTLE_MS = 150

/** Loads whenever `key` changes, and again after the events that may have changed the answer. */
export function useLoad<Data>(key: string, load: () => Promise<Data>, events: readonly EventName[] = []): Loaded<Data> {
  const [state, setState] = useState<{ key: string; data?: Data; problems?: DiagnosticJson[] }>({ key })
  const work = useRef({ key, load, isBusy: false, isStale: false }).current
  Object.assign(work, { key, load })
  // One request at a time, and one more for whatever happened meanwhile.
  const reload = useRef(async (): Promise<void> => {
    work.isStale = true
    if (work.isBusy) return
    work.isBusy = true
    while (work.isStale) {
      const asked = work.key
      work.isStale = false
      await work.load().then(
        (data) => setState({ key: asked, data }),
        (error: unknown) =>
          setState((old) => ({
            key: asked,
            data: old.key === asked ? old.data : undefined,
            problems: problemsOf(error),
          })),
      )
      if (work.isStale && work.key === asked) await new Promise((resolve) => setTimeout(resolve, SETTLE_MS))
    }
    work.isBusy = false
  }).current
  useEffect(() => void reload(), [key])
  useEvents(events.length > 0 ? ['open', ...events] : [], reload)
  return state.key === key ? { ...state, reload } : { reload }
}

export const useGet = <Data>(path: string, events?: readonly EventName[]): Loaded<Data> =>
  useLoad(path, () => call<Data>('GET', path), events)

export const useContracts = (): Loaded<{ contracts: ContractView[] }> => useGet('/contracts', ['files'])

export interface Action {
  /** A handler that does the work, unless some is under way, and keeps what went wrong. */
  of(work: () => Promise<unknown>): (event?: Event) => Promise<void>
  isBusy: boolean
  problems: DiagnosticJson[]
}

export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'of'>>({ isBusy: false, problems: [] })
  const of: Action['of'] = (work) => async (event) => {
    event?.preventDefault()
    if (state.isBusy) return
    setState({ isBusy: true, problems: [] })
    setState({ isBusy: false, problems: await work().then(() => [], problemsOf) })
  }
  return { ...state, of }
}

/** What `check` says of a value, once typing has paused. */
export function useCheck(value: string, check: (() => Promise<DiagnosticJson[]>) | undefined): DiagnosticJson[] {
  const [problems, setProblems] = useState<DiagnosticJson[]>([])
  useEffect(() => {
    let isCurrent = true
    const timer = setTimeout(
      () => (check?.() ?? Promise.resolve([])).catch(problemsOf).then((found) => isCurrent && setProblems(found)),
      300,
    )
    return () => {
      isCurrent = false
      clearTimeout(timer)
    }
  }, [value])
  return problems
}

export const ProjectContext = createContext<ProjectView>(undefined as never)

export const useProject = (): ProjectView => useContext(ProjectContext)

export const useMayWrite = (): boolean => useProject().role === 'write'
