import { firstDiagnosticOf } from '../../core/diagnostics/diagnostic.ts'
import type { Mock } from '../../mock/mock.ts'
import type { Session } from '../../mock/sessions/session.ts'
import { decide } from './decide/steps.ts'
import type { Handling, ServerState } from './handling.ts'
import { refuse } from './refuse.ts'
import { sessionFor } from './sessions.ts'
import type { Arrival } from './transport.ts'

/** The state that several servers share. */
export interface Replicas {
  /** Calls `decide` on the shared state of a session, perhaps more than once. Rejects with a Failure if that state is out of reach. */
  agree<Decision>(session: Session, decide: () => Decision): Promise<Decision>
}

export async function decideTogether(arrival: Arrival, server: ServerState, replicas: Replicas): Promise<Handling> {
  const session = sessionFor(server.sessions, arrival.request)
  try {
    return await replicas.agree(session, () => decide(arrival, server))
  } catch (error) {
    // Without the shared state, only an answer that depends on no state can be vouched for.
    session.state.restore('')
    const handling = decide(arrival, server)
    if (dependsOnState(handling)) {
      refuse(handling, { status: 503, problem: firstDiagnosticOf(error) })
      handling.usedMock = undefined
      handling.calls = undefined
    }
    return handling
  }
}

/** A miss may be for a mock that another replica added, and a mock for the same path might have won in another state. */
function dependsOnState({ session, outcome, match, views }: Handling): boolean {
  if (session.state.toText() !== '' || outcome === 'unmatched') return true
  const isStateful = ({ state, flow }: Mock): boolean => state?.is !== undefined || flow?.after !== undefined
  const path = match?.mock.pattern.pathText
  return views.some(([{ mocks }]) => mocks.some((mock) => isStateful(mock) && mock.pattern.pathText === path))
}
