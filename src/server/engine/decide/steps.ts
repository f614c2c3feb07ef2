import { beginHandling, type Handling, SETTLED, type ServerState, type Step } from '../handling.ts'
import { refuseForMock } from '../refuse.ts'
import type { Arrival } from '../transport.ts'
import { admit } from './admit.ts'
import { alter } from './alter.ts'
import { answer } from './answer.ts'
import { answeringBatches } from './batch.ts'
import { checkAnswer, checkRequest } from './check.ts'
import { open, seal } from './envelope.ts'
import { fit } from './fit.ts'
import { match, route } from './match.ts'

/** Each mock may have an envelope of its own, so which one to open is known only after the match. */
const STEPS: readonly Step[] = [
  route,
  admit,
  answeringBatches(decide),
  match,
  open,
  checkRequest,
  answer,
  fit,
  checkAnswer,
  alter,
  seal,
]

/**
 * Decides the answer to a request. It never waits, and changes nothing but the session's state, so replicas can
 * decide again on a newer state.
 */
export function decide(arrival: Arrival, server: ServerState): Handling {
  const handling = beginHandling(arrival, server.sessions)
  try {
    for (const step of STEPS) if (step(handling, server) === SETTLED) break
  } catch (error) {
    refuseForMock(handling, error)
  }
  return handling
}
