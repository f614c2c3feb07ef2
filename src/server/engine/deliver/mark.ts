import type { Pair } from '../../../core/url/url.ts'
import type { Handling } from '../handling.ts'

/** `verify --publish` sends this header, since a contract's own answers must not pass for its provider's. */
export const MARK_REQUEST = 'X-Bothways-Verify'
export const MOCK_MARK = 'X-Bothways-Mock'

/** The mark's value where a contract gave the answer, by a mock or from its schema. */
export const BY_CONTRACT = 'contract'

const isByContract = ({ match, outcome, calls }: Handling): boolean =>
  match?.mock.origin === 'contract' || outcome === 'schema' || calls?.some(isByContract) === true

/** Owns up to being a mock, to a caller that asks. */
export function markAsMock(handling: Handling): void {
  if (handling.request.header(MARK_REQUEST) === undefined) return
  const { response } = handling.reply
  const mark: Pair = [MOCK_MARK, isByContract(handling) ? BY_CONTRACT : 'own']
  handling.reply = { ...handling.reply, response: response.with({ headers: [...response.headers, mark] }) }
}
