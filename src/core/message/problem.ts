import { Message } from './message.ts'

const PROBLEM_TYPE = 'application/problem+json'

export const isProblem = ({ mediaType }: Message): boolean => mediaType === PROBLEM_TYPE

/** An answer in the form of RFC 9457. `code` names the kind of problem, for programs. */
export function problemResponse(
  status: number,
  code: string,
  title: string,
  members: Record<string, unknown> = {},
): Message {
  const body = Buffer.from(`${JSON.stringify({ type: `urn:bothways:${code}`, title, status, ...members }, null, 2)}\n`)
  return new Message({ status, headers: [['Content-Type', PROBLEM_TYPE]], body })
}
