import { Message } from '../../../core/message/message.ts'
import { describeMismatch } from '../../../mock/matching/miss.ts'
import type { Frame, SocketScript } from '../../../mock/response/reply.ts'
import { replyWith, type Timed } from '../../../mock/response/reply.ts'
import { redactorFor } from '../../../secrets/credentials.ts'
import type { Handling } from '../handling.ts'
import type { JournalKeeper } from '../journal/keeper.ts'
import { refuseForMock } from '../refuse.ts'

/** The close code of a WebSocket server that has failed. */
const INTERNAL_ERROR = 1011

/** The frames that answer one message on a WebSocket. Each message is an entry of the journal. */
export function answerMessage(
  handshake: Handling,
  script: SocketScript,
  data: Buffer,
  journal: JournalKeeper,
): Timed<Frame>[] {
  const request = handshake.request.with({ method: 'MESSAGE', body: data })
  const handling: Handling = { ...handshake, time: Date.now(), request, violations: [] }
  let frames: Timed<Frame>[]
  try {
    frames = play(handling, script)
    const sent = frames.flatMap(({ item }) => (typeof item === 'number' ? [] : Buffer.from(item)))
    handling.reply = replyWith(new Message({ status: 101, body: Buffer.concat(sent) }))
  } catch (error) {
    refuseForMock(handling, error)
    frames = [{ delayMs: 0, item: INTERNAL_ERROR }]
  }
  journal.record(handling)
  return frames
}

function play(handling: Handling, script: SocketScript): Timed<Frame>[] {
  const { request, match } = handling
  const result = script.answer(request.body)
  if ('frames' in result) return result.frames
  handling.outcome = 'unmatched'
  handling.problem = {
    code: 'no-mock',
    message: `no rule of the mock "${match?.mock.name}" matches a WebSocket message`,
    span: match?.mock.span,
    details: result.mismatches.map(describeMismatch).map(redactorFor([request])),
  }
  return []
}
