import { WorkspaceLoader } from '../../contract/workspace.ts'
import { uniqueBy } from '../../core/collections.ts'
import { collecting, type Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import type { Project } from '../../project/project.ts'
import type { Proof, ProvenRecording, Sinks } from '../../server/record/sinks.ts'
import type { RecordingResult } from '../../traffic/record/sink.ts'
import { notTakenIn } from './left-out.ts'
import { Player } from './player.ts'

/** Whoever stops a recorder is waiting, so a long recording is played only this far. */
const BOUNDS = { exchanges: 5000, milliseconds: 3000 }

/** Gives each recording its proof. What was left out of no known service is listed with the last, and so at the very end. */
export async function proveRecordings(
  project: Project,
  results: readonly RecordingResult[],
  sinks: Sinks,
): Promise<ProvenRecording[]> {
  const proven: ProvenRecording[] = []
  for (const result of results) {
    const ofNoService = result === results.at(-1) ? sinks.leftOutOf(undefined) : []
    const leftOut = [...sinks.leftOutOf(result.service), ...ofNoService, ...notTakenIn(result)]
    proven.push({ ...result, proof: { ...(await playRecording(project, result)), leftOut } })
  }
  return proven
}

/** Plays a recording's traffic, in order, against the mocks and the schema that are on disk now. */
export async function playRecording(
  project: Project,
  { service, flow, traffic = [] }: Pick<RecordingResult, 'service' | 'flow' | 'traffic'>,
  bounds: typeof BOUNDS = BOUNDS,
): Promise<Omit<Proof, 'leftOut'>> {
  const unplayed = { played: 0, failed: 0, notPlayed: traffic.length }
  if (traffic.length === 0) return { ...unplayed, failures: [] }
  const { workspace, problems } = await new WorkspaceLoader(project.root, [service]).load()
  const [contract] = workspace.contracts
  if (!contract || problems.length > 0) return { ...unplayed, failures: problems }
  const player = new Player(workspace, contract, flow)
  const deadline = performance.now() + bounds.milliseconds
  const outcomes: Diagnostic[][] = []
  for (const recorded of traffic.slice(0, bounds.exchanges)) {
    if (performance.now() > deadline) break
    const errors: Diagnostic[] = []
    const failures = collecting(errors, () => player.play(recorded))
    if (failures || errors.length > 0) outcomes.push(failures ?? errors)
  }
  player.close()
  return {
    played: outcomes.length,
    failed: outcomes.filter((failures) => failures.length > 0).length,
    notPlayed: traffic.length - outcomes.length,
    failures: uniqueBy(outcomes.flat(), ({ message, path }) => `${message} ${path}`),
  }
}
