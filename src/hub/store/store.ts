import type { Declaration, Deployment, Publication, Removal, Verification } from '../deploy/records.ts'
import type { CaseResult, Run, Schedule } from '../runs/records.ts'

export interface Records {
  runs: Run
  schedules: Schedule
  publications: Publication
  declarations: Declaration
  verifications: Verification
  deployments: Deployment
  removals: Removal
}

export type Kind = keyof Records

/** What a hub remembers: in `.bothways/hub/` on one machine, and in Redis on many. A write is kept once it resolves. */
export interface Store {
  list<K extends Kind>(kind: K): Promise<Records[K][]>
  get<K extends Kind>(kind: K, id: string): Promise<Records[K] | undefined>
  /** The update is atomic, so `change` may be called more than once. If it returns undefined, nothing is written. */
  update<K extends Kind>(
    kind: K,
    id: string,
    change: (old: Records[K] | undefined) => Records[K] | undefined,
  ): Promise<Records[K] | undefined>
  remove(kind: Kind, ids: readonly string[]): Promise<void>
  /** Only the first result of a case counts. */
  addResult(run: string, result: CaseResult): Promise<void>
  results(run: string): Promise<CaseResult[]>
  removeResults(run: string): Promise<void>
  /** Stores content that never changes, under a name that is derived from it. */
  writeBlob(name: string, text: string): Promise<void>
  readBlob(name: string): Promise<string | undefined>
}
