import type { Handling } from '../handling.ts'

/** `verify --publish` sends this header, since a mock's answer must not pass for its provider's. */
export const MARK_REQUEST = 'X-Bothways-Verify'
export const MOCK_MARK = 'X-Bothways-Mock'

/** Owns up to being a mock, to a caller that asks. */
export function markAsMock(handling: Handling): void {
  if (handling.request.header(MARK_REQUEST) === undefined) return
  const { response } = handling.reply
  handling.reply = { ...handling.reply, response: response.with({ headers: [...response.headers, [MOCK_MARK, '1']] }) }
}
