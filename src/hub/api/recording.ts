import { Hono } from 'hono'
import { type Diagnostic, Failure } from '../../core/diagnostics/diagnostic.ts'
import type { DiagnosticJson } from '../../core/diagnostics/format.ts'
import { checkAddress } from '../../project/config/config.ts'
import { checkServiceName, Project } from '../../project/project.ts'
import type { Recording } from '../../server/record/recording.ts'
import type { Proof } from '../../server/record/sinks.ts'
import type { RecordingResult } from '../../traffic/record/sink.ts'
import { isGrpcUrl } from '../../wire/grpc/address.ts'
import type { Hub } from '../hub.ts'
import { forReaders, problemToJson } from '../runs/case-result.ts'
import { checkUrl } from '../runs/targets.ts'
import { type Api, bodyOf, json } from './http.ts'

interface Wish {
  service: string
  target: string
  port?: number
  widen?: boolean
}

type ProofView = Omit<Proof, 'failures' | 'leftOut'> & Record<'failures' | 'leftOut', DiagnosticJson[]>

export interface RecordingView {
  active?: { service: string; target: string; url: string; startedAt: string; exchanges: number }
  /** What the last one wrote. */
  last?: Pick<
    RecordingResult,
    'service' | 'exchanges' | 'mocks' | 'cases' | 'changed' | 'secrets' | 'flow' | 'isNewFlow'
  > & { proof?: ProofView }
  warnings: DiagnosticJson[]
}

const MOST_WARNINGS = 50

/** One recording at a time, on a port of its own, while the mocks go on being served. */
export function recordingRoutes(hub: Hub): Hono<Api> {
  const { engine, options, bus } = hub
  const shown = forReaders(engine.site.workspace.project, hub.redact)
  let view: RecordingView = { warnings: [] }
  let recording: Recording | undefined
  let turn: Promise<unknown> = Promise.resolve()
  const inTurn = (change: () => Promise<void>): Promise<Response> => {
    turn = turn
      .catch(() => undefined)
      .then(change)
      .finally(() => bus.publish('change', { topic: 'recording' }))
    return turn.then(() => json(view))
  }
  const warn = (problem: Diagnostic): unknown =>
    view.warnings.length < MOST_WARNINGS && view.warnings.push(problemToJson(problem, shown))
  const listed = (problems: Diagnostic[]): DiagnosticJson[] =>
    problems.slice(0, MOST_WARNINGS).map((problem) => problemToJson(problem, shown))
  const start = async ({ service, target, port = 0, widen = false }: Wish): Promise<void> => {
    if (view.active?.service === service && view.active.target === target) return
    if (view.active)
      throw new Failure({
        code: 'conflict',
        message: `${view.active.service} is being recorded`,
        hint: 'stop that first',
      })
    checkUrl(target, hub.engine.outbound)
    checkAddress(target)
    const project = Project.open(engine.site.workspace.project.root)
    const { host, insecure = false, token, onError, startRecording } = options
    if (!startRecording) throw new Error('this hub was given no way to record')
    const plan = {
      target: { service: checkServiceName(service), url: target },
      captured: [],
      include: [],
      exclude: [],
      onlyMissing: false,
      rewriteLinks: false,
    }
    const ports = isGrpcUrl(target) ? { port: 0, grpcPort: port } : { port, grpcPort: 0 }
    view = { warnings: [] }
    recording = await startRecording(
      project,
      { ...plan, rules: project.config.recording, widen, insecure, warn },
      { host, ...ports, hubPort: 0, insecure, token, onError },
    )
    const { http, grpc } = recording.server.addresses
    recording.server.engine.outbound.ports.hub = hub.engine.outbound.ports.hub
    const active = {
      service,
      target,
      url: isGrpcUrl(target) ? `grpc://${grpc}` : http,
      startedAt: new Date().toISOString(),
      exchanges: 0,
    }
    view.active = active
    recording.server.engine.journal.listeners.add((entry) => {
      active.exchanges++
      engine.journal.add({ ...entry, session: undefined })
    })
  }
  const stop = async (): Promise<void> => {
    const stopping = recording?.stop()
    recording = undefined
    view.active = undefined
    const [result] = (await stopping) ?? []
    if (!result) return
    const { service, exchanges, mocks, cases, changed, secrets, flow, isNewFlow } = result
    const proof = result.proof && {
      ...result.proof,
      failures: listed(result.proof.failures),
      leftOut: listed(result.proof.leftOut),
    }
    view.last = { service, exchanges, mocks, cases, changed: changed.map(shown), secrets, flow, isNewFlow, proof }
    await options.reload?.()
  }
  hub.closers.push(() => inTurn(stop))
  return new Hono<Api>()
    .get('/recording', () => json(view))
    .put('/recording', (c) => inTurn(() => start(bodyOf<Wish>(c))))
    .delete('/recording', () => inTurn(stop))
}
