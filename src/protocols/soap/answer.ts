import { attempt, collecting, type Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../core/message/message.ts'
import { childElements, type XmlElement } from '../../formats/xml/element.ts'
import { type Flaw, ownAnswers, type Recording } from '../answers/flaw.ts'
import { bodyOf } from './envelope.ts'

const contentOf = (body: XmlElement): string | undefined => childElements(body)[0]?.name

export function flawsOfAnswer(_call: Message, answer: Message, recording: Recording): Flaw[] {
  const recordedBodies = ownAnswers(recording).map((each) => attempt(() => bodyOf(each)))
  // An operation that goes one way is answered with nothing.
  const needsNoEnvelope = recordedBodies.length > 0 ? recordedBodies.includes(undefined) : answer.body.length === 0
  if (needsNoEnvelope) return []
  const problems: Diagnostic[] = []
  const body = collecting(problems, () => bodyOf(answer))
  if (!body)
    return [{ problem: 'is no SOAP envelope', expected: 'an Envelope with a Body', actual: problems[0]?.message }]
  const content = contentOf(body)
  const recorded = recordedBodies.map((each) => each && contentOf(each))
  // Faults have been judged already.
  const isComparable = recorded.length > 0 && ![content, ...recorded].includes('Fault') && !recorded.includes(undefined)
  if (!isComparable || recorded.includes(content)) return []
  const problem = content ? 'holds another element than the recording' : 'holds nothing, unlike the recording'
  const actual = content ? `<${content}>` : 'an empty Body'
  return [{ problem, expected: `<${recorded[0]}>`, actual, isByRecording: true }]
}
